/** Finds the subject's own line behind a call. */
import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const SIMULATOR = ['sim', 'fs-fault', 'properties'].map((dir) =>
  fileURLToPath(new URL(`../../${dir}/`, import.meta.url)),
);
/** Files in the simulator's folders that count as a subject's: tests, and one backend for storage. */
const SUBJECTS_AMONG_US = /\.test\.ts$|\/testing\/|\/directory-object-store\./;
const FRAME = /^\s+at (?:async )?(?:.*? \()?(.+?):(\d+):(\d+)\)?$/;
const STACK_FRAMES = 40;
const startDir = process.cwd();

interface Position {
  readonly file: string;
  readonly line: number;
}

export interface Trace {
  readonly site: string;
  /** The site and the line that called it, which tells the uses of one helper apart. */
  readonly place: string;
  /** If the site is in a package, which may be a mere wrapper: the line outside it that called. */
  readonly caller: string | undefined;
  /** The trace of the line that called the site. */
  readonly outer: Trace | undefined;
}

/** Gives `undefined` for a place that comes from no source file. */
type SourceMapper = (line: number, column: number) => Position | undefined;

const mappers = new Map<string, SourceMapper>();

/** Says where the lines of generated code came from. */
export function mapSources(generatedFile: string, mapper: SourceMapper): void {
  mappers.set(generatedFile, mapper);
}

/** `file:line` of the innermost caller that is neither Node nor the simulator. */
export function callSite(): string | undefined {
  return trace()?.site;
}

export function trace(): Trace | undefined {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = STACK_FRAMES;
  const { stack } = new Error();
  Error.stackTraceLimit = limit;
  return traceOf(sitesIn(stack));
}

/**
 * The subject's lines on the stack, as one text, if it is the subject that has called `callee`.
 * Node's own code may lie between the two. The simulator's may not.
 */
export function directCaller(callee: () => unknown): string | undefined {
  const holder: { stack?: string } = {};
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = STACK_FRAMES;
  Error.captureStackTrace(holder, callee);
  Error.stackTraceLimit = limit;
  const caller = String(holder.stack)
    .split('\n')
    .flatMap((frame) => positionOf(frame) ?? [])
    .find(({ file }) => !file.startsWith('node:'));
  return caller && !isSimulator(caller.file) ? sitesIn(holder.stack).join(' ') : undefined;
}

function traceOf([site, ...outer]: readonly string[]): Trace | undefined {
  if (site === undefined) return undefined;
  const owner = packageOf(site);
  return {
    site,
    place: outer[0] ? `${site} from ${outer[0]}` : site,
    caller: owner && outer.find((other) => packageOf(other) !== owner),
    outer: traceOf(outer),
  };
}

/** The subject's own lines in a stack trace, innermost first. */
export function sitesIn(stack: unknown): string[] {
  return String(stack)
    .split('\n')
    .flatMap((frame) => positionOf(frame) ?? [])
    .filter(({ file }) => isAbsolute(file) && !isSimulator(file))
    .map(({ file, line }) => `${shorten(file)}:${line}`);
}

function packageOf(site: string): string | undefined {
  return /.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(site)?.[0];
}

function positionOf(frame: string): Position | undefined {
  const [, where, line, column] = FRAME.exec(frame) ?? [];
  if (where === undefined) return undefined;
  const file = where.startsWith('file:') ? fileURLToPath(where) : where;
  const mapper = mappers.get(file);
  return mapper ? mapper(Number(line), Number(column)) : { file, line: Number(line) };
}

function isSimulator(file: string): boolean {
  return SIMULATOR.some((dir) => file.startsWith(dir)) && !SUBJECTS_AMONG_US.test(file);
}

function shorten(file: string): string {
  const near = relative(startDir, file);
  return near.length < file.length ? near : file;
}
