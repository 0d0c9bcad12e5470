/** The subject's view of a simulated process, which writes the journal as the subject goes. */
import { answering, type Choose } from '../../fs-fault/faults/choices.js';
import { stillUnseen, type UnseenDamage } from './unseen-damage.js';
import type { FileSystem } from '../../fs-fault/storage/file-system.js';
import type { ObjectStore } from '../../fs-fault/storage/object-store.js';
import { lookUp } from '../../fs-fault/disk/paths.js';
import { simulatedFileSystem } from '../../fs-fault/kernel/simulated-file-system.js';
import { simulatedObjectStore } from '../../fs-fault/kernel/simulated-object-store.js';
import type { Call } from '../../fs-fault/kernel/recorder.js';
import type { Trace } from '../base/sites.js';
import { walk } from '../../fs-fault/disk/tree.js';
import { idle, IDLE_MINUTES } from './idle.js';
import type { Check, Entry, Event, LifeRecord, State } from './journal.js';
import type { Amendment } from '../base/amendments.js';
import { count } from '../base/describe.js';
import { locate } from '../base/mount.js';
import { tear } from './tear.js';
import type { Transcript } from './transcript.js';
import { type FaultSet, type LifePlan, withFault } from './plan.js';
import { subjectPid } from '../process/machine.js';
import { Peers } from '../process/peers/peers.js';
import { type Ending, type ProcessOptions, SimulatedProcess } from '../process/process.js';
import type { Life, Mismatch, Stage } from './subject.js';

type LifeOptions = Pick<
  ProcessOptions,
  'dir' | 'stream' | 'ambient' | 'realWaitMs' | 'sites' | 'syncAudit' | 'amendments'
> & {
  readonly reload: boolean;
  readonly schedule: Choose | undefined;
  /** Gives the name by which a further process knows the directory. By default, `dir`. */
  readonly nextDir?: () => string;
  /** Whether to show, once several processes have finished, that each does the same alone. */
  readonly rehearses?: boolean;
};

export class RecordedLife<Model> implements Life<Model> {
  readonly stage: Stage;
  readonly dir: string;
  readonly reload: boolean;
  readonly overlap: boolean;
  readonly isShared: boolean;
  readonly amendments: readonly Amendment[];
  readonly clock = { now: (): number => Math.floor(this.process.clock.read()) };
  readonly process: SimulatedProcess;
  model: Model;
  faults: FaultSet;
  transcript: Transcript | undefined;

  readonly #journal: Entry<Model>[] = [];
  readonly #checks: Check[] = [];
  readonly #probes: string[] = [];
  readonly #schedule: Choose | undefined;
  #operations = 0;
  #peeked = false;
  #unseen: UnseenDamage | undefined;
  #peers: Peers | undefined;
  #fs: FileSystem | undefined;
  #objects: ObjectStore | undefined;

  constructor(
    private readonly start: State<Model>,
    private readonly plan: LifePlan,
    private readonly options: LifeOptions,
  ) {
    this.stage = plan.stage;
    this.dir = options.dir;
    this.reload = options.reload;
    const { schedule } = options;
    this.#schedule = schedule;
    this.overlap = schedule !== undefined && !plan.sequential;
    this.isShared = plan.processes !== undefined;
    this.amendments = options.amendments ?? [];
    this.model = start.model;
    this.transcript = plan.transcript;
    this.faults = start.faults;
    this.#unseen = start.unseen;
    this.process = new SimulatedProcess({
      disk: start.disk,
      machine: start.machine,
      pid: subjectPid(start.machine),
      startMs: start.timeMs,
      error: plan.error,
      onCall: this.#record,
      ...options,
      schedule: this.#orderOfCalls,
    });
  }

  /** Runs the life's own process, and any that it starts, to their end. */
  async run(main: () => Promise<unknown>): Promise<Ending> {
    const { process, options } = this;
    const ending = await process.run(async () => {
      try {
        await main();
      } finally {
        if (this.#peers) await this.#peers.dismiss(options.rehearses === true);
      }
    });
    await this.#peers?.disband();
    return ending;
  }

  get peers(): Peers {
    const { process, options } = this;
    return (this.#peers ??= new Peers(process, {
      choose: answering(this.plan.processes ?? []),
      schedule: this.#orderOfCalls,
      isSeparate: this.reload,
      optionsFor: ({ number }) => ({
        ...options,
        dir: options.nextDir?.() ?? options.dir,
        stream: options.stream.fork(`peer ${number}`),
      }),
      record: this.#record,
      newOperation: () => {
        const event = this.#journal.at(-1)?.event;
        return event?.kind === 'invoke' ? event.operation : undefined;
      },
      strike: (fault, text) => {
        this.faults = withFault(this.faults, fault);
        if (text) this.#append({ kind: 'fault', text });
      },
      tear(call) {
        const torn = tear(call, 1);
        if (torn) process.kernel.disk = torn.disk;
        return torn && `KILLED ${count(torn.written, 'byte')} into this write`;
      },
    }));
  }

  get fs(): FileSystem {
    return (this.#fs ??= simulatedFileSystem(this.process));
  }

  get objects(): ObjectStore {
    const { process } = this;
    const random = process.stream.fork('listings');
    const lag = (changes: number): number => {
      const unseen = this.overlap ? random.below(2) * random.below(changes + 1) : 0;
      if (unseen > 0) this.noteOverlap();
      return unseen;
    };
    return (this.#objects ??= simulatedObjectStore(process, process.syscalls, lag));
  }

  get isCalm(): boolean {
    return this.faults.length === 0 && !this.plan.error && !this.#schedule && !this.isShared;
  }

  get isPastCrash(): boolean {
    return this.#journal.length > (this.plan.stop?.crash?.point ?? Infinity);
  }

  get metError(): boolean {
    return this.process.errors.struck;
  }

  readonly random = (): number => this.process.random();

  invoke(text: string, quiet = false): (failure?: string) => void {
    const operation = { text, quiet };
    this.#append({ kind: 'invoke', operation });
    return (failure) => {
      this.process.endOperation();
      this.#append({ kind: 'return', operation, failure });
    };
  }

  announce(text: string): void {
    this.process.progress();
    this.#append({ kind: 'announce', text });
  }

  observe(text: string, about?: string): void {
    this.#append({ kind: 'observe', text, about });
  }

  noteOverlap(): void {
    if (this.#schedule) this.faults = withFault(this.faults, 'overlap');
  }

  noteDamageMet(): void {
    this.#unseen = undefined;
  }

  load<T>(loader: () => Promise<T>): Promise<T> {
    return this.process.load(loader);
  }

  /** Among several processes a switch does what a pause or a delay would. */
  pause(): Promise<void> {
    if (this.#peers) return Promise.resolve();
    return new Promise((resolve) => this.process.defer(resolve));
  }

  delay(): Promise<void> | undefined {
    if (this.#peers) return undefined;
    const nth = this.#operations++;
    if (!this.overlap || !this.#schedule?.({ topic: 'delay', place: [nth] }, 2)) return undefined;
    return new Promise((resolve) => this.process.hold(resolve, nth));
  }

  async idle(): Promise<void> {
    this.announce(`the caller is idle for up to ${IDLE_MINUTES} minutes`);
    await idle(this.#peers ?? this.process);
    this.process.endOperation();
  }

  check(invariant: string, mismatch?: Mismatch, mattered = true): void {
    if (!this.process.ending) this.#count(invariant, mismatch, mattered);
  }

  probe(id: string): void {
    if (!this.process.ending) this.#probes.push(id);
  }

  refuse(cause: string, cure: string): never {
    return this.process.refuse(cause, cure);
  }

  peek(dir: string): Map<string, string> {
    this.#peeked = true;
    const { tree } = this.process.kernel.disk;
    const { ino } = lookUp(tree, locate(dir)!, true);
    const files = ino === undefined ? [] : walk(tree, ino);
    return new Map(
      files.flatMap(({ path, inode }) =>
        inode.kind === 'file' ? [[path, String(inode.content.hash)]] : [],
      ),
    );
  }

  /** Closes the record, with the check that its ending calls for, if any. */
  finish(ending: Ending, last?: { invariant: string; mismatch?: Mismatch }): LifeRecord<Model> {
    if (last) this.#count(last.invariant, last.mismatch);
    const { start, metError, faults, transcript } = this;
    const plan = transcript === this.plan.transcript ? this.plan : { ...this.plan, transcript };
    const { steps, spun, madeAsyncCall, kernel, clock } = this.process;
    // What a subject does to the model after its process has died never happened.
    const model = (this.#journal.at(-1) ?? start).model;
    const end = { disk: kernel.disk, model, timeMs: clock.nowMs, faults, unseen: this.#unseen };
    return {
      start,
      plan,
      journal: this.#journal,
      checks: this.#checks,
      probes: this.#probes,
      looks: this.process.looks,
      peeked: this.#peeked,
      end,
      ending,
      metError,
      spun,
      madeAsyncCall: madeAsyncCall || this.#peers?.madeAsyncCall === true,
      steps: steps + (this.#peers?.steps ?? 0),
      passages: this.#peers?.passages,
    };
  }

  /** A scheduler asks only where it has a choice, which is where calls are in flight together. */
  get #orderOfCalls(): Choose | undefined {
    const schedule = this.#schedule;
    return schedule && ((...question) => (this.noteOverlap(), schedule(...question)));
  }

  readonly #record = (call: Call, trace: Trace | undefined): void => {
    this.faults = withFault(this.faults, call.fault);
    this.#unseen &&= stillUnseen(this.#unseen, call);
    this.#append({ kind: 'call', call, trace });
  };

  #count(invariant: string, mismatch: Mismatch | undefined, metSituation = true): void {
    const mattered = metSituation && !this.#unseen;
    const point = this.#journal.length;
    this.#checks.push({ invariant, faults: this.faults, point, mismatch, mattered });
  }

  #append(event: Event): void {
    if (this.process.ending) return;
    const { kernel, clock } = this.process;
    const { model, faults } = this;
    const by = this.#peers?.latest?.number;
    this.#journal.push({ event, by, disk: kernel.disk, model, timeMs: clock.nowMs, faults });
  }
}
