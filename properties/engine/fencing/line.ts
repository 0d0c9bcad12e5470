/** One writer's line to the object store. It can be held up, and it watches each manifest go by. */
import type { ObjectStore } from '../../../fs-fault/storage/object-store.js';
import type { Session } from '../../model/session.js';
import type { Model, Stamp } from './model.js';

/** Holds up the request of this number, counted within a step, until `wait` resolves. */
type Gate = { readonly request: number; wait(): Promise<void> };

export class Line implements ObjectStore {
  /** Of the step at hand: how many requests failed, and whether one was a put of the manifest. */
  failures = 0;
  manifestPutFailed = false;
  #requests = 0;
  #gate: Gate | undefined;

  constructor(private readonly session: Session<Model>) {}

  beginStep(gate?: Gate): void {
    this.#requests = this.failures = 0;
    this.manifestPutFailed = false;
    this.#gate = gate;
  }

  get(key: string): ReturnType<ObjectStore['get']> {
    return this.#send(async (objects) => {
      const floor = this.session.model.manifests[key];
      const found = await objects.get(key);
      if (found) this.#watch(key, found.bytes, floor, 0);
      return found;
    });
  }

  put(...[key, bytes, condition]: Parameters<ObjectStore['put']>): ReturnType<ObjectStore['put']> {
    return this.#send(async (objects) => {
      const floor = this.session.model.manifests[key];
      const etag = await objects.put(key, bytes, condition).catch((error) => {
        this.manifestPutFailed ||= isManifest(key);
        throw error;
      });
      if (etag !== undefined) this.#watch(key, bytes, floor, 1);
      return etag;
    });
  }

  delete(key: string): Promise<void> {
    this.session.update({ hasCollected: true });
    return this.#send((objects) => objects.delete(key));
  }

  list(prefix: string): Promise<string[]> {
    return this.#send((objects) => objects.list(prefix));
  }

  async #send<T>(request: (objects: ObjectStore) => Promise<T>): Promise<T> {
    if (this.#gate?.request === this.#requests++) await this.#gate.wait();
    return request(this.session.life.objects).catch((error) => {
      this.failures++;
      throw error;
    });
  }

  /** Checks a manifest against `floor`, the highest seen before the request. Its version must be `rise` above that. */
  #watch(key: string, bytes: Uint8Array, floor: Stamp = [0, 0], rise: number): void {
    const { session } = this;
    if (!isManifest(key) || session.isDamaged) return;
    const head = /\{"version":(\d+),"epoch":(\d+)/.exec(Buffer.from(bytes).toString());
    const [, version = 0, epoch = 0] = head?.map(Number) ?? [];
    const expected = `at least version ${floor[0] + rise} and epoch ${floor[1]}`;
    const mismatch = { expected, found: `version ${version} and epoch ${epoch}` };
    const falls = version < floor[0] + rise || epoch < floor[1];
    session.count('manifest-monotonic', falls ? mismatch : undefined);
    const { manifests } = session.model;
    if (version > (manifests[key]?.[0] ?? 0))
      session.update({ manifests: { ...manifests, [key]: [version, epoch] } });
  }
}

function isManifest(key: string): boolean {
  return key.endsWith('/manifest');
}
