/** Finds the subject's own line behind a call. */
import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const SIMULATOR = ['.', '../fs-fault'].map((dir) =>
  fileURLToPath(new URL(`${dir}/`, import.meta.url)),
);
const FRAME = /^\s+at (?:async )?(?:.*? \()?(.+?):(\d+):(\d+)\)?$/;
const STACK_FRAMES = 40;
const startDir = process.cwd();

export interface Position {
  readonly file: string;
  readonly line: number;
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
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = STACK_FRAMES;
  const { stack } = new Error();
  Error.stackTraceLimit = limit;
  return siteIn(stack);
}

export function siteIn(stack: unknown): string | undefined {
  for (const frame of String(stack).split('\n')) {
    const position = positionOf(frame);
    if (position && isAbsolute(position.file) && !isSimulator(position.file)) {
      return `${shorten(position.file)}:${position.line}`;
    }
  }
  return undefined;
}

function positionOf(frame: string): Position | undefined {
  const [, where, line, column] = FRAME.exec(frame) ?? [];
  if (where === undefined) return undefined;
  const file = where.startsWith('file:') ? fileURLToPath(where) : where;
  const mapper = mappers.get(file);
  return mapper ? mapper(Number(line), Number(column)) : { file, line: Number(line) };
}

function isSimulator(file: string): boolean {
  return SIMULATOR.some((dir) => file.startsWith(dir)) && !file.endsWith('.test.ts');
}

function shorten(file: string): string {
  const near = relative(startDir, file);
  return near.length < file.length ? near : file;
}
