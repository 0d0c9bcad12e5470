/** One workload on one subject: starts lives on states, and turns their records into states. */
import { isPersistent } from '../../fs-fault/faults/call-errors.js';
import { answering, type Choose } from '../../fs-fault/faults/choices.js';
import { corrupt } from '../../fs-fault/faults/corruption.js';
import { emptyDisk, settle } from '../../fs-fault/disk/disk.js';
import type { DiskModel } from '../../fs-fault/disk/name-changes.js';
import { withDistinctSerials } from '../../fs-fault/disk/serials.js';
import { powerLoss } from '../../fs-fault/faults/power-loss.js';
import { START_MS } from '../process/clock.js';
import { FIRST_PID, firstMachine, restarted } from '../process/machine.js';
import { describeError } from '../base/describe.js';
import { type Isolation, type Restart, underIsolation } from './isolation.js';
import { momentAt, type LifeRecord, type State, tearBy } from './journal.js';
import { remembered } from './real-memory.js';
import { RecordedLife } from './life.js';
import { LIMITS } from '../base/limits.js';
import { FIXED_DIR, unusedDir } from '../base/mount.js';
import { type LifePlan, type Plan, type Stop, withFault } from './plan.js';
import { currentWatch } from '../process/context.js';
import type { Ending } from '../process/process.js';
import { Random } from '../base/random.js';
import type { Mismatch, Subject } from './subject.js';
import { endLastLine } from './transcript.js';
import { unseenDamage } from './unseen-damage.js';
import type { Amendment } from '../base/amendments.js';
import type { SyncAudit } from '../process/tracer.js';

/** The time between two lives. It is long enough for the usual lock file to count as stale. */
const DOWNTIME_MS = 90_000;
/** Once a subject is known to hang, waiting long for each further hang would eat the run. */
const BRIEF_WAIT_MS = 10;

/** All that a run needs besides its plan. */
export interface Case<Workload = unknown, Model = unknown> {
  readonly subject: Subject<Workload, Model>;
  readonly isolation: Isolation;
  readonly disk: DiskModel;
  readonly seed: number;
  readonly workload: Workload;
  readonly syncAudit?: SyncAudit | undefined;
  readonly amendments?: readonly Amendment[] | undefined;
  /** A real process need not do the same twice. The transcripts of this plan stand in for it, where they fit. */
  readonly recorded?: Plan | undefined;
}

export interface LiveOptions {
  /** Answers the scheduler in place of the plan. */
  readonly schedule?: Choose;
  readonly restart?: Restart;
  /** A violation is being confirmed and told: note source lines, and wait in full for a hang. */
  readonly thorough?: boolean;
  /** Note source lines, and nothing else of `thorough`. */
  readonly sites?: boolean;
  /** Is shown each injected error before the subject is. */
  readonly watcher?: (error: Error) => void;
}

const knownToHang = new WeakSet<Subject>();

export function firstState({ subject, workload, disk, seed }: Case): State {
  const model = subject.initialModel(workload);
  const machine = firstMachine(seed);
  return { disk: emptyDisk(disk), model, timeMs: START_MS, faults: [], plan: [], machine };
}

export function live(
  run: Case,
  start: State,
  plan: LifePlan,
  options: LiveOptions = {},
): Promise<LifeRecord> {
  const saved = run.recorded?.find(({ stage, error }) => stage === plan.stage && !error);
  const whole =
    saved && !plan.transcript && !plan.error ? { ...plan, transcript: saved.transcript } : plan;
  const liveNow = async (): Promise<LifeRecord> => {
    const record = await liveAnew(run, start, whole, options);
    const { transcript } = record.plan;
    const isAmended = transcript && transcript !== whole.transcript && endLastLine(transcript);
    return isAmended ? liveAnew(run, start, record.plan, options) : record;
  };
  return remembered(run, start, whole, liveNow, options.thorough);
}

async function liveAnew(
  { subject, isolation, seed, workload, syncAudit, amendments }: Case,
  start: State,
  plan: LifePlan,
  options: LiveOptions,
): Promise<LifeRecord> {
  // What a module sets up on first use takes turns of its own, which would shift a whole schedule.
  // Several processes need modules of their own besides.
  const isDelicate = plan.schedule ?? plan.processes;
  const restart = options.restart ?? (isDelicate ? isolation.witness : isolation.restart);
  const nextDir = (): string => (restart === 'rename' ? unusedDir(currentWatch()?.id) : FIXED_DIR);
  const depth = start.plan.length;
  const life = new RecordedLife(start, plan, {
    dir: nextDir(),
    nextDir,
    rehearses: options.restart !== undefined && restart !== 'reload',
    stream: new Random(seed, `process ${depth}`),
    ambient: !subject.hermetic,
    reload: restart === 'reload',
    schedule: options.schedule ?? (plan.schedule && answering(plan.schedule)),
    sites: options.thorough || options.sites,
    syncAudit,
    amendments,
    realWaitMs: knownToHang.has(subject) && !options.thorough ? BRIEF_WAIT_MS : LIMITS.realWaitMs,
  });
  life.process.errors.watcher = options.watcher;
  const ending = await life.run(() => subject.live(life, workload));
  if (ending.kind === 'refused') throw underIsolation(isolation, ending.error);
  if (ending.kind === 'finished') return life.finish(ending);
  // A real process that ended badly is run again, unless its transcript says how it ended.
  if (!life.transcript?.ending) life.transcript = undefined;
  if (ending.kind === 'hung') knownToHang.add(subject);

  const invariant = subject.survival(life);
  // Each further try at a real process that hangs would cost seconds.
  if (ending.kind === 'hung' && subject.native) life.process.spun = true;
  if (ending.kind === 'hung') {
    // While the disk keeps failing, to keep trying is fair.
    const excused = life.metError && plan.error && isPersistent(plan.error) && !life.process.spun;
    return life.finish(ending, excused ? undefined : { invariant, mismatch: mismatchOf(ending) });
  }
  // To die is one way of reporting an I/O error or damaged bytes.
  if (life.metError) return life.finish(ending);
  if (start.faults.includes('corruption')) {
    life.noteDamageMet();
    return life.finish(ending, { invariant });
  }
  return life.finish(ending, { invariant, mismatch: mismatchOf(ending) });
}

export function mismatchOf(ending: Exclude<Ending, { kind: 'finished' | 'refused' }>): Mismatch {
  const expected = 'the subject to finish its work';
  if ('how' in ending) {
    return { expected, found: ending.kind === 'hung' ? `a hang: ${ending.how}` : ending.how };
  }
  const found = describeError(ending.error);
  return { expected, found: ending.kind === 'crashed' ? `an uncaught ${found}` : found };
}

/** What the next life finds. Gives `undefined` for a corruption that the disk has no place for. */
export function stateAfter(record: LifeRecord, stop: Stop & { corruption?: undefined }): State;
export function stateAfter(record: LifeRecord, stop: Stop): State | undefined;
export function stateAfter(record: LifeRecord, stop: Stop): State | undefined {
  const { crash, corruption } = stop;
  const { stage, schedule, sequential, processes, error, transcript } = record.plan;
  const moment = crash ? momentAt(record, crash.point) : record.end;
  let disk = stage === 'setup' ? settle(moment.disk) : (tearBy(record, crash)?.disk ?? moment.disk);
  if (crash?.fault === 'power-loss') disk = powerLoss(disk, answering(crash.lost));
  const reboots = crash?.fault === 'power-loss';
  if (reboots && disk.model === 'posix') disk = withDistinctSerials(disk);
  const damaged = corruption ? corrupt(disk, corruption) : disk;
  if (!damaged) return undefined;
  const startMs = Math.ceil(moment.timeMs) + DOWNTIME_MS;
  const unusedPid = FIRST_PID + record.start.plan.length + 1;
  return {
    disk: damaged,
    unseen: corruption ? unseenDamage(corruption.path, disk.tree, damaged.tree) : moment.unseen,
    model: moment.model,
    timeMs: startMs,
    machine: restarted(record.start.machine, { startMs, unusedPid, reboots, fate: stop.pid }),
    faults: withFault(withFault(moment.faults, crash?.fault), corruption && 'corruption'),
    plan: [
      ...record.start.plan,
      { stage, schedule, sequential, processes, error, stop, transcript },
    ],
  };
}

/** Lives a whole plan, or its lives up to a corruption that the disk has no place for. */
export async function follow(run: Case, plan: Plan, options?: LiveOptions): Promise<LifeRecord[]> {
  const records: LifeRecord[] = [];
  let state: State | undefined = firstState(run);
  for (const life of plan) {
    if (!state) break;
    const record = await live(run, state, life, options);
    records.push(record);
    state = life.stop && stateAfter(record, life.stop);
  }
  return records;
}
