// A ledger over two files, and its model. `journal` has the transfers since `balances` was written.
import { appendFileSync, readFileSync } from 'node:fs';
import { defineModel, fc } from 'powercut';
import { checksum, replace, stopOnError, sync } from './files.js';

const ACCOUNTS = ['cash', 'rent', 'savings'];
const OPENING = 100n;

function textOf(path) {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    return '';
  }
}

function openLedger(dir) {
  const saved = JSON.parse(textOf(`${dir}/balances`) || '{ "serial": 0, "balances": {} }');
  const balances = new Map(ACCOUNTS.map((name) => [name, BigInt(saved.balances[name] ?? OPENING)]));
  let { serial } = saved;

  function book(from, to, amount) {
    balances.set(from, balances.get(from) - amount);
    balances.set(to, balances.get(to) + amount);
    serial++;
  }

  // The balances go first. Until the journal is empty, the serials keep a transfer from counting twice.
  function checkpoint() {
    const texts = Object.fromEntries([...balances].map(([name, sum]) => [name, String(sum)]));
    replace(dir, 'balances', JSON.stringify({ serial, balances: texts }));
    replace(dir, 'journal', '');
  }

  for (const line of textOf(`${dir}/journal`).split('\n')) {
    const [sum, number, from, to, amount] = line.split(' ');
    if (sum !== checksum(line.slice(sum.length + 1))) break;
    if (Number(number) > serial) book(from, to, BigInt(amount));
  }
  // This cuts off a torn line, and writes again whatever a failed fsync left only in memory.
  checkpoint();

  const write = stopOnError();
  return {
    balances,
    checkpoint: write(checkpoint),
    transfer: write(({ from, to, amount }) => {
      const entry = `${serial + 1} ${from} ${to} ${amount}`;
      appendFileSync(`${dir}/journal`, `${checksum(entry)} ${entry}\n`);
      sync(`${dir}/journal`);
      book(from, to, amount);
    }),
  };
}

const account = fc.constantFrom(...ACCOUNTS);
const total = (balances) => [...balances.values()].reduce((a, b) => a + b);

export default defineModel({
  name: 'ledger',
  // A journal that was cut short looks like one that was never longer.
  waive: ['corruption-detection'],
  initial: new Map(ACCOUNTS.map((name) => [name, OPENING])),
  open: ({ dir }) => openLedger(dir),
  read: (ledger) => ledger.balances,
  operations: {
    transfer: {
      input: fc.record({ from: account, to: account, amount: fc.bigInt(1n, 60n) }),
      when: (balances, { from, to, amount }) => from !== to && balances.get(from) >= amount,
      run: (ledger, transfer) => ledger.transfer(transfer),
      apply: (balances, { from, to, amount }) =>
        new Map(balances).set(from, balances.get(from) - amount).set(to, balances.get(to) + amount),
    },
    balance: {
      input: account,
      run: (ledger, name) => ledger.balances.get(name),
      returns: (balances, name) => balances.get(name),
    },
    checkpoint: { run: (ledger) => ledger.checkpoint() },
  },
  invariants: {
    'money-is-conserved': (balances) => total(balances) === OPENING * BigInt(ACCOUNTS.length),
  },
});
