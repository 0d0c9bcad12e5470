/** The items that every list has. If a list is not known, nor are they. */
export function commonTo<T>([first, ...others]: readonly (readonly T[] | undefined)[]):
  T[] | undefined {
  if (others.includes(undefined)) return undefined;
  return first?.filter((item) => others.every((list) => list?.includes(item)));
}
