/** A system call whose thread stands still before it, until the tracer has made up its mind. */
import { constants } from 'node:os';
import { type CallName, type Kind, PROCESSOR, type Signature, SIGNATURES } from './calls.js';
import { libc } from './libc.js';
import { longAt, PTRACE, type Region, type Thread } from './thread.js';

/** Offsets in `struct ptrace_syscall_info`. */
export const INFO = { operation: 0, architecture: 4, stack: 16, number: 24, result: 24, args: 32 };

/** A call of a 32-bit program, whose numbers mean other things. */
const FOREIGN = { name: 'foreign', kind: 'foreign', parameters: [] } as const;

export class StoppedCall {
  readonly name: CallName | 'foreign';
  readonly kind: Kind | 'foreign';
  readonly #parameters: Signature['parameters'];
  #isMade = false;
  #isResumed = false;
  /** Put back what was changed in the thread. Its code relies on a call leaving the arguments alone. */
  readonly #repairs: (() => void)[] = [];

  /** `runToExit` lets the call be made, and gives whether the thread lived to stop after it. */
  constructor(
    readonly thread: Thread,
    private readonly info: Buffer,
    private readonly runToExit: () => boolean,
  ) {
    const isNative = info.readUInt32LE(INFO.architecture) === PROCESSOR.audit;
    const signature = isNative ? SIGNATURES.get(longAt(info, INFO.number)) : undefined;
    ({ name: this.name, kind: this.kind, parameters: this.#parameters } = signature ?? FOREIGN);
  }

  has(parameter: string): boolean {
    return this.#parameters.includes(parameter);
  }

  /** An argument of 32 bits, or `otherwise` if this call has none of that name. */
  int(parameter: string, otherwise = 0): number {
    const index = this.#parameters.indexOf(parameter);
    return index < 0 ? otherwise : this.info.readInt32LE(INFO.args + 8 * index);
  }

  long(parameter: string, otherwise = 0): number {
    const index = this.#parameters.indexOf(parameter);
    return index < 0 ? otherwise : longAt(this.info, INFO.args + 8 * index);
  }

  /** The memory that a read or a write is given. */
  regions(): Region[] {
    if (this.has('vector')) return this.thread.readVector(this.long('vector'), this.int('length'));
    return [{ address: this.long('buffer'), length: Math.max(0, this.long('length')) }];
  }

  /** Has a write take only its first `length` bytes. */
  shorten(length: number): void {
    if (!this.has('vector')) return this.#setArgument('length', length);
    let left = length;
    for (const [i, region] of this.regions().entries()) {
      if (region.length < left) {
        left -= region.length;
        continue;
      }
      const field = this.long('vector') + 16 * i + 8;
      this.thread.writeWord(field, left);
      this.#repairs.push(() => this.thread.writeWord(field, region.length));
      return this.#setArgument('length', i + 1);
    }
  }

  /** Has the call take another path. */
  redirect(path: string): void {
    const address = this.thread.push(longAt(this.info, INFO.stack), Buffer.from(path));
    this.#setArgument('path', address);
  }

  /**
   * Makes the call, and waits for it. No other call is made meanwhile, so this is only for calls that
   * cannot block. Gives the result, which is negative for an error, or `undefined` if the thread was killed.
   */
  make(): number | undefined {
    this.#isMade = true;
    const info = this.runToExit() ? this.thread.callInfo() : undefined;
    for (const repair of this.#repairs.splice(0)) repair();
    return info && longAt(info, INFO.result);
  }

  /** Decides what the thread is told. If the call has not been made, it never is. */
  answer(result: number): void {
    const registers = this.thread.registers();
    registers[PROCESSOR.registers.result] = BigInt(result);
    this.thread.setRegisters(registers, this.#isMade ? undefined : -1);
  }

  fail(code: string): void {
    this.answer(-constants.errno[code as keyof typeof constants.errno]);
  }

  /** Only the first counts: after it, the thread may stand at another call. */
  resume(): void {
    if (!this.#isResumed) libc().ptrace(PTRACE.CONT, this.thread.id, 0, 0);
    this.#isResumed = true;
  }

  #setArgument(parameter: string, value: number): void {
    const index = PROCESSOR.registers.args[this.#parameters.indexOf(parameter)]!;
    const set = (word: number): void => {
      const registers = this.thread.registers();
      registers[index] = BigInt(word);
      this.thread.setRegisters(registers);
    };
    set(value);
    if (index !== PROCESSOR.registers.result) this.#repairs.push(() => set(this.long(parameter)));
  }
}
