/** Finds the subject's own line behind a call. */
import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { slashed } from '../../fs-fault/storage/host-paths.js';

const SIMULATOR = ['sim', 'fs-fault', 'properties'].map((dir) =>
  fileURLToPath(new URL(`../../${dir}/`, import.meta.url)),
);
/** Files in the simulator's folders that count as a subject's: tests, and one backend for storage. */
const SUBJECTS_AMONG_US = /\.test\.ts$|\/testing\/|\/directory-object-store\./;
const FRAME = /^\s+at (?:async )?(?:(.*?) \()?(.+?):(\d+):(\d+)\)?$/;
const STACK_FRAMES = 40;
const MAX_KNOWN_STACKS = 10_000;
const startDir = process.cwd();

interface Position {
  readonly file: string;
  readonly line: number;
}

interface Frame extends Position {
  readonly name: string | undefined;
}

export interface Trace {
  readonly site: string;
  /** The name of the function that the site lies in, and of the simulator's function that it called. */
  readonly name: string | undefined;
  readonly api: string | undefined;
  /** The site and the line that called it, which tells the uses of one helper apart. */
  readonly place: string;
  /** If the site is in a package, which may be a mere wrapper: the line outside it that called. */
  readonly caller: string | undefined;
  /** The trace of the line that called the site. */
  readonly outer: Trace | undefined;
}

/** Gives `undefined` for a place that comes from no source file. */
type SourceMapper = (line: number, column: number) => Position | undefined;

/** A subject makes its calls from few places, and to take a stack apart costs more than to get it. */
const traces = new Map<string, Trace | undefined>();
const callers = new Map<string, string | undefined>();

const mappers = new Map<string, SourceMapper>();

/** Says where the lines of generated code came from. */
export function mapSources(generatedFile: string, mapper: SourceMapper): void {
  mappers.set(generatedFile, mapper);
  traces.clear();
  callers.clear();
}

/** `file:line` of the innermost caller that is neither Node nor the simulator. */
export function callSite(): string | undefined {
  return trace()?.site;
}

export function trace(): Trace | undefined {
  return fromStack(traces, trace, (frames) => {
    const first = frames.findIndex(isSubjects);
    const api = frames.slice(0, first).findLast(({ file }) => isAbsolute(file))?.name;
    return traceOf(frames.filter(isSubjects), api);
  });
}

/** What `derive` makes of the stack outside `callee`. `known` keeps that for the next time. */
function fromStack<T>(
  known: Map<string, T | undefined>,
  callee: () => unknown,
  derive: (frames: readonly Frame[]) => T,
): T | undefined {
  const key = stackOutside(callee, keyOf);
  if (!known.has(key)) {
    if (known.size === MAX_KNOWN_STACKS) known.clear();
    known.set(key, derive(framesIn(stackOutside(callee, Error.prepareStackTrace))));
  }
  return known.get(key);
}

function stackOutside(callee: () => unknown, format: typeof Error.prepareStackTrace): string {
  const { stackTraceLimit, prepareStackTrace } = Error;
  const holder: { stack?: unknown } = {};
  Error.stackTraceLimit = STACK_FRAMES;
  Error.prepareStackTrace = format;
  Error.captureStackTrace(holder, callee);
  const stack = String(holder.stack);
  Error.prepareStackTrace = prepareStackTrace;
  Error.stackTraceLimit = stackTraceLimit;
  return stack;
}

/** Tells stacks apart for much less than their text costs. */
function keyOf(_: Error, frames: readonly NodeJS.CallSite[]): string {
  let key = '';
  for (const frame of frames)
    key += `${frame.getFunctionName()}${frame.getPosition()}${frame.getFileName()}`;
  return key;
}

/**
 * The subject's lines on the stack, as one text, if it is the subject that has called `callee`.
 * Node's own code may lie between the two. The simulator's may not.
 */
export function directCaller(callee: () => unknown): string | undefined {
  return fromStack(callers, callee, (frames) => {
    const caller = frames.find(({ file }) => !file.startsWith('node:'));
    if (!caller || isSimulator(caller.file)) return undefined;
    return frames.filter(isSubjects).map(siteOf).join(' ');
  });
}

function traceOf([frame, ...others]: readonly Frame[], api: string | undefined): Trace | undefined {
  if (frame === undefined) return undefined;
  const [site, outer] = [siteOf(frame), others.map(siteOf)];
  const owner = packageOf(site);
  return {
    site,
    name: frame.name,
    api,
    place: outer[0] ? `${site} from ${outer[0]}` : site,
    caller: owner && outer.find((other) => packageOf(other) !== owner),
    outer: traceOf(others, api),
  };
}

/** The subject's own lines in a stack trace, innermost first. */
export function sitesIn(stack: unknown): string[] {
  return framesIn(stack).filter(isSubjects).map(siteOf);
}

/** A trace and all that lie outside it, innermost first. */
export function framesOf(innermost: Trace | undefined): Trace[] {
  return innermost ? [innermost, ...framesOf(innermost.outer)] : [];
}

export function fileOf({ site }: Trace): string {
  return site.slice(0, site.lastIndexOf(':'));
}

export function packageOf(site: string): string | undefined {
  return /.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(site)?.[0];
}

function framesIn(stack: unknown): Frame[] {
  return String(stack)
    .split('\n')
    .flatMap((frame) => {
      const [, called, where, line, column] = FRAME.exec(frame) ?? [];
      if (where === undefined) return [];
      const file = where.startsWith('file:') ? fileURLToPath(where) : where;
      const mapper = mappers.get(file);
      const position = mapper ? mapper(Number(line), Number(column)) : { file, line: Number(line) };
      // Such as `Object.writeFile`, or `Object.writeFile [as save]`.
      const name = /(?:^|\.)(\w+)(?: \[as .*)?$/.exec(called ?? '')?.[1];
      return position ? [{ ...position, name }] : [];
    });
}

export function siteOf({ file, line }: Pick<Position, 'file' | 'line'>): string {
  return `${shorten(file)}:${line}`;
}

function isSubjects({ file }: Position): boolean {
  return isAbsolute(file) && !isSimulator(file);
}

function isSimulator(file: string): boolean {
  return SIMULATOR.some((dir) => file.startsWith(dir)) && !SUBJECTS_AMONG_US.test(slashed(file));
}

function shorten(file: string): string {
  const near = relative(startDir, file);
  return slashed(near.length < file.length ? near : file);
}
