/**
 * Finds the calls in a program's text that change files: those of `node:fs`, and those of the
 * program's own functions that make such a call. It goes by names, so it can miss one.
 */
import { type AnyNode, type CallExpression, parse } from 'acorn';
import { ancestor } from 'acorn-walk';

const OF_FS =
  /^(writeFile|appendFile|createWriteStream|rename|unlink|symlink|copyFile|mkdir|mkdtemp|rmdir|rm|ftruncate|fsync|fdatasync|datasync)(Sync|Async)?$|^(write|writev|truncate|link|cp)Sync$/;
/** Much else has methods with these names, so they count only on what is named like a file. */
const OF_HANDLE = /^(write|writev|truncate|sync|link|cp)$/;
const FILE_NAME = /fs|file|handle|^fh|^fd|promises/i;

/** Gives where each such call begins, as an offset and as a line from 1 with a column from 0. */
export function changingCalls(code: string): { offset: number; line: number; column: number }[] {
  const calls: { node: CallExpression; callee: Callee; within: string | undefined }[] = [];
  ancestor(parse(code, { ecmaVersion: 'latest', locations: true }), {
    CallExpression(node, _, ancestors) {
      const callee = calleeOf(node.callee);
      if (callee) calls.push({ node, callee, within: functionAround(ancestors) });
    },
  });

  const changers = new Set<string | undefined>();
  const changes = ({ name, owner }: Callee): boolean =>
    OF_FS.test(name) ||
    (OF_HANDLE.test(name) && FILE_NAME.test(owner ?? '')) ||
    // A method with a plain name, such as `set`, may be another object's.
    (changers.has(name) && (owner === undefined || owner === 'this' || /[A-Z]/.test(name)));
  for (let known = -1; known < changers.size;) {
    known = changers.size;
    for (const { callee, within } of calls) if (changes(callee)) changers.add(within);
  }
  return calls
    .filter(({ callee }) => changes(callee))
    .map(({ node: { start, loc } }) => ({
      offset: start,
      line: loc!.start.line,
      column: loc!.start.column,
    }));
}

interface Callee {
  readonly name: string;
  /** For a method, the last name of what it is called on. */
  readonly owner?: string;
}

function calleeOf(node: AnyNode): Callee | undefined {
  // A bundler writes `(0, fs.rename)(…)` for an imported function.
  if (node.type === 'SequenceExpression') return calleeOf(node.expressions.at(-1)!);
  const name = nameOf(node);
  if (name === undefined) return undefined;
  if (node.type !== 'MemberExpression') return { name };
  // An import such as `import_node_fs.default` is known by its first name.
  const { object } = node;
  const isDefault = object.type === 'MemberExpression' && nameOf(object) === 'default';
  return { name, owner: nameOf(isDefault ? object.object : object) ?? '' };
}

function nameOf(node: AnyNode | null | undefined): string | undefined {
  if (node?.type === 'ThisExpression') return 'this';
  if (node?.type === 'Identifier' || node?.type === 'PrivateIdentifier') return node.name;
  return node?.type === 'MemberExpression' && !node.computed ? nameOf(node.property) : undefined;
}

/** The name of the innermost function that has one, whether it is declared, a method, or assigned. */
function functionAround(ancestors: readonly AnyNode[]): string | undefined {
  let isInFunction = false;
  for (const node of ancestors.toReversed()) {
    if (node.type === 'FunctionDeclaration') return nameOf(node.id);
    if (node.type.endsWith('FunctionExpression')) isInFunction = true;
    // A callback has no name, and belongs to the function that passes it.
    else if (node.type.endsWith('Statement')) isInFunction = false;
    else if (isInFunction && 'key' in node) return nameOf(node.key);
    else if (isInFunction && node.type === 'VariableDeclarator' && isFunction(node.init))
      return nameOf(node.id);
  }
  return undefined;
}

/** The bundler wraps a function in `__name(…)`, so that it keeps its name. */
function isFunction(node: AnyNode | null | undefined): boolean {
  if (node?.type !== 'CallExpression') return Boolean(node?.type.endsWith('FunctionExpression'));
  return nameOf(node.callee) === '__name';
}
