/**
 * The properties that one process has added to `globalThis` and to `process`. Libraries keep locks
 * there so that all their copies share them, so another process on the machine must not find them.
 */
const OWNERS: readonly object[] = [globalThis, process];

export class OwnGlobals {
  readonly #common = OWNERS.map((owner) => new Set(Reflect.ownKeys(owner)));
  #hidden: [owner: object, key: PropertyKey, property: PropertyDescriptor][] | undefined;

  hide(): void {
    this.#hidden ??= OWNERS.flatMap((owner, i) =>
      Reflect.ownKeys(owner).flatMap((key): [object, PropertyKey, PropertyDescriptor][] => {
        const property = !this.#common[i]?.has(key) && Object.getOwnPropertyDescriptor(owner, key);
        return property && Reflect.deleteProperty(owner, key) ? [[owner, key, property]] : [];
      }),
    );
  }

  show(): void {
    for (const [owner, key, property] of this.#hidden ?? []) {
      Reflect.defineProperty(owner, key, property);
    }
    this.#hidden = undefined;
  }
}
