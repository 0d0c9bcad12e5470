/** The shape of a transcript. It is apart from `transcript.ts`, so that only what reads a saved one waits for zod to load. */
import { z } from 'zod';

const natural = z.int().min(0);
const path = z.string();
const nanoseconds = z.string().regex(/^-?\d+$/);
/** The number that an open gave to a file. */
const file = natural;
const target = z.union([path, file]);

const attributes = z.strictObject({
  mode: natural,
  uid: natural,
  gid: natural,
  atimeNs: nanoseconds,
  mtimeNs: nanoseconds,
  xattrs: z.record(z.string(), z.base64()).optional(),
  type: z.enum(['fifo', 'socket', 'outside']).optional(),
});

const piece = z.strictObject({ file, base64: z.base64(), position: natural });
/** The attributes of what a call has made. */
const made = attributes.optional();

/** Each becomes a call in the journal. */
const calls = [
  /** With no `file`, the file's number is the count of the opens before it, and its flags count. */
  z.strictObject({
    call: z.literal('open'),
    path,
    flags: natural,
    mode: natural,
    file: file.optional(),
    made,
  }),
  z.strictObject({ call: z.literal('read'), file, position: natural, length: natural }),
  piece.extend({ call: z.literal('write'), whole: z.literal(true).optional() }),
  /** What changed through shared mappings since the last call, in no known order. */
  z.strictObject({ call: z.literal('mapped'), pieces: z.array(piece).min(1) }),
  /** `overtaken` counts the entries that came while the sync was under way. */
  z.strictObject({
    call: z.literal(['fsync', 'fdatasync']),
    file,
    range: z.strictObject({ start: natural, end: natural }).optional(),
    overtaken: natural.optional(),
  }),
  z.strictObject({ call: z.literal('sync'), overtaken: natural.optional() }),
  z.strictObject({ call: z.literal('ftruncate'), file, size: natural }),
  z.strictObject({ call: z.literal(['rename', 'exchange']), from: path, to: path }),
  z.strictObject({ call: z.literal('link'), from: target, to: path }),
  z.strictObject({ call: z.literal('symlink'), from: path, to: path, made }),
  z.strictObject({ call: z.literal(['unlink', 'rmdir']), path }),
  z.strictObject({ call: z.literal('mkdir'), path, mode: natural, made }),
  z.strictObject({ call: z.literal('setattr'), target, attributes }),
  /** These two leave no trace in the journal: a file with no name, and the time that a call gives a file. */
  z.strictObject({ call: z.literal('unnamed'), path, file, made }),
  z.strictObject({ call: z.literal('stamp'), target, mtimeNs: nanoseconds }),
] as const;

/** No error can strike a call that is `spared`. */
const realCall = z.discriminatedUnion(
  'call',
  calls.map((call) =>
    call.extend({ spared: z.literal(true).optional() }),
  ) as unknown as typeof calls,
);

const ending = z.strictObject({ kind: z.enum(['hung', 'exited']), how: z.string() });

export const transcript = z.strictObject({
  /** Of the workload, its errors and the state that it began with. */
  key: z.string(),
  /** Among the calls, in order, is each thing that the process said: a reply, or a line that it printed. */
  entries: z.array(z.union([realCall, z.strictObject({ said: z.string() })])),
  /** How the process ended, if that was badly. */
  ending: ending.optional(),
  readsBootId: z.literal(true).optional(),
});

export type FileAttributes = z.infer<typeof attributes>;
export type Piece = z.infer<typeof piece>;
export type RealCall = z.infer<typeof realCall> & { spared?: true };
export type RealEnding = z.infer<typeof ending>;
export type Transcript = z.infer<typeof transcript>;
