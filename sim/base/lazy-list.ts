/** A list whose items are made only once somebody asks for them. */
export class LazyList<T extends object> {
  readonly #made: T[] = [];

  constructor(private readonly source: Iterator<T>) {}

  at(index: number): T | undefined {
    while (this.#made.length <= index) {
      const { done, value } = this.source.next();
      if (done) return undefined;
      this.#made.push(value);
    }
    return this.#made[index];
  }
}
