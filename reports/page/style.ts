/** Colour only repeats what a mark or a word already says. */
export const STYLE = `
:root {
  color-scheme: light dark;
  --ink: #1c2126; --faint: #57606a; --paper: #ffffff; --panel: #f5f6f8; --rule: #d3d8de;
  --good: #17663a; --bad: #b01825; --odd: #7a5200; --link: #0b57c2;
  --good-fill: 46 160 90; --bad-fill: #fde4e5; --odd-fill: #fdf0cd;
}
@media (prefers-color-scheme: dark) {
  :root {
    --ink: #e6e9ed; --faint: #a0a9b4; --paper: #12161b; --panel: #1b2128; --rule: #39424d;
    --good: #7ddba0; --bad: #ff9ba1; --odd: #f0c866; --link: #86b8ff;
    --bad-fill: #4c1c21; --odd-fill: #42350f;
  }
}
* { box-sizing: border-box; }
body { max-width: 70rem; margin: 0 auto; padding: 1.5rem 1rem 4rem; background: var(--paper); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; margin: 0.2rem 0; }
h2 { font-size: 1.2rem; margin: 2.2rem 0 0.5rem; }
h3 { font-size: 1.05rem; margin: 0; }
p { margin: 0.35rem 0; }
a { color: var(--link); }
:focus-visible { outline: 3px solid var(--link); outline-offset: 2px; }
code, pre, .timeline, .side-by-side td { font: 13px/1.5 ui-monospace, monospace; }
pre { white-space: pre-wrap; }
nav { display: flex; flex-wrap: wrap; gap: 0.2rem 1.2rem; margin-top: 0.8rem; }
summary { cursor: pointer; padding: 0.3rem 0; }
small, .faint { color: var(--faint); }
header { border-left: 6px solid; padding-left: 1rem; }
header.held { border-color: var(--good); } header.violated { border-color: var(--bad); } header.inconclusive { border-color: var(--odd); }

.scroll { overflow-x: auto; position: relative; }
table { border-collapse: collapse; }
th, td { padding: 0.25rem 0.6rem; border: 1px solid var(--rule); text-align: left; vertical-align: top; overflow-wrap: normal; }
thead th { background: var(--panel); font-size: 0.85rem; white-space: nowrap; }
.map { width: 100%; }
.map tbody th { font-weight: 600; min-width: 11rem; }
.map tbody th summary { padding: 0; white-space: nowrap; }
.map tbody th p { font-weight: 400; color: var(--faint); font-size: 0.85rem; max-width: 24rem; }
.map td { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; font-size: 0.85rem; }
.cell-held { background: rgb(var(--good-fill) / var(--heat, 0.25)); }
.cell-violated { background: var(--bad-fill); color: var(--bad); font-weight: 700; }
.cell-waived { background: var(--odd-fill); color: var(--odd); }
.cell-not-applicable { color: var(--faint); background: repeating-linear-gradient(135deg, var(--panel) 0 4px, transparent 4px 8px); }
.cell-not-reached { color: var(--faint); }
.legend { display: flex; flex-wrap: wrap; gap: 0.4rem; margin: 0.5rem 0; font-size: 0.85rem; }
.legend span { padding: 0.1rem 0.5rem; border: 1px solid var(--rule); }
.unseen { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }

article { border: 1px solid var(--rule); border-radius: 8px; padding: 1rem; margin: 1rem 0; }
.timeline { list-style: none; margin: 0.8rem 0 0.8rem 0.4rem; padding: 0; border-left: 2px solid var(--rule); }
.timeline li { position: relative; padding: 0.15rem 0 0.15rem 1rem; }
.timeline li::before { content: ''; position: absolute; left: -6px; top: 0.5rem; width: 10px; height: 10px; border-radius: 50%; background: var(--ink); }
.timeline .call { padding-left: 2.4rem; }
.timeline .call::before { left: 0; top: 0.75rem; width: 1.8rem; height: 1px; border-radius: 0; background: var(--rule); }
.timeline .settled { color: var(--faint); }
.timeline .fault { margin: 0.3rem 0; background: var(--bad-fill); color: var(--bad); font-weight: 700; }
.timeline .fault::before { background: var(--bad); border-radius: 0; rotate: 45deg; }
.side-by-side { width: 100%; table-layout: fixed; margin: 0.8rem 0; }
.side-by-side th, .side-by-side td { border: 0; border-left: 2px solid var(--rule); padding: 0.15rem 0.6rem; text-align: left; white-space: normal; overflow-wrap: anywhere; }
.side-by-side .call { padding-left: 1.8rem; }
.side-by-side .fault { background: var(--bad-fill); color: var(--bad); font-weight: 700; }
.fate { padding: 0 0.35rem; border: 1px solid; border-radius: 4px; font: 600 12px system-ui, sans-serif; white-space: nowrap; }
.kept { color: var(--good); } .lost { color: var(--bad); } .torn { color: var(--odd); border-style: dashed; }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: 0.25rem 1rem; margin: 0.8rem 0 0; }
dt { color: var(--faint); } dd { margin: 0; }
.command { user-select: all; background: var(--panel); padding: 0.15rem 0.3rem; }

.curves { display: grid; grid-template-columns: repeat(auto-fill, minmax(15rem, 1fr)); gap: 1rem; }
figure { margin: 0; }
svg { width: 100%; }
svg text { fill: var(--faint); font-size: 11px; }
.axis { stroke: var(--rule); fill: none; }
.curve { stroke: var(--link); stroke-width: 2; fill: none; }
@media (max-width: 36rem) { dl { display: block; } dd { margin-bottom: 0.4rem; } article { padding: 0.7rem; } }
`;
