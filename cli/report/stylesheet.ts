// A class that names a state only sets --tone. Bars, cells, badges and swatches all take their colour from that.
export const STYLESHEET = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --well: #f3f4f7; --line: #e0e3e9; --ink: #191d26; --soft: #5b6474; --on-tone: #fff;
  --green: #17825d; --blue: #2b69dc; --red: #d02f3c; --amber: #a96500; --purple: #9440c9; --grey: #6e7787;
  --teal: #0c7c94; --indigo: #5a5fc7; --aqua: #7fd3e3; --lime: #c0d677; --slate: #4a6382; --glow: #f5a50b;
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, 'DejaVu Sans Mono', monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0e1117; --card: #171b23; --well: #1f242e; --line: #2c323e; --ink: #e7eaf0; --soft: #9aa3b3;
    --on-tone: #0e1117; --green: #43bd8f; --blue: #6ba1ff; --red: #ff707a; --amber: #eeb049; --purple: #cb8ff5;
    --grey: #858fa1; --teal: #4cbcd4; --indigo: #9b9ff5; --slate: #93abc9; --glow: #ffc247;
  }
}
.done, .completed, .step0 { --tone: var(--green); }
.running { --tone: var(--blue); }
.failed, .gap { --tone: var(--red); }
.retrying, .paused, .warning { --tone: var(--amber); }
.waiting { --tone: var(--slate); }
.unknown, .large { --tone: var(--purple); }
.cancelled { --tone: var(--grey); }
.skipped { --tone: color-mix(in srgb, var(--grey) 45%, var(--card)); }
.pending { --tone: var(--line); }
.unlisted { --tone: color-mix(in srgb, var(--line) 70%, var(--card)); }
.small, .swatch.straggler { --tone: var(--glow); }
.step1 { --tone: var(--indigo); }
.step2 { --tone: var(--aqua); --on-tone: #191d26; }
.step3 { --tone: var(--lime); --on-tone: #191d26; }
.step4 { --tone: var(--slate); }
.files { --heat: var(--blue); }
.bytes { --heat: var(--teal); }
.level1 { --tone: color-mix(in srgb, var(--heat) 20%, var(--card)); }
.level2 { --tone: color-mix(in srgb, var(--heat) 38%, var(--card)); }
.level3 { --tone: color-mix(in srgb, var(--heat) 57%, var(--card)); }
.level4 { --tone: color-mix(in srgb, var(--heat) 78%, var(--card)); }
.level5 { --tone: var(--heat); }

* { box-sizing: border-box; margin: 0; }
body {
  background: var(--page); color: var(--ink); font: 15px/1.5 system-ui, -apple-system, 'Segoe UI', sans-serif;
  font-variant-numeric: tabular-nums; overflow-wrap: anywhere; print-color-adjust: exact;
}
main { max-width: 1160px; margin: auto; padding: 40px clamp(12px, 3vw, 32px) 64px; }
section { margin-top: 36px; }
h1 { font-size: 30px; line-height: 1.25; letter-spacing: -0.02em; }
h2 { font-size: 19px; letter-spacing: -0.01em; }
h3 { font-size: 15px; }
h4 { font-size: 13px; }
h3 .note, h4 .note { margin-left: 8px; }
ul { padding: 0; list-style: none; }
code { font: 13px/1.55 var(--mono); }
svg { display: block; width: 100%; }
rect, circle { fill: var(--tone); }
summary { color: var(--blue); font-size: 13px; cursor: pointer; }
details > * + * { margin-top: 10px; }
.note { color: var(--soft); font-size: 13px; font-weight: 400; }
.note strong { color: var(--ink); font-weight: 600; }
.notice { padding: 8px 12px; border-radius: 6px; background: color-mix(in srgb, var(--glow) 14%, var(--card)); font-size: 13px; }
.card { margin-top: 12px; padding: 20px; border: 1px solid var(--line); border-radius: 12px; background: var(--card); }
.card > * + * { margin-top: 12px; }
.scroll { overflow: auto; }
.scroll:has(table) { max-height: 480px; }
.axis { fill: var(--soft); font-size: 11px; }

.kind { color: var(--soft); font-size: 12px; font-weight: 600; letter-spacing: 0.08em; text-transform: uppercase; }
.title { display: flex; flex-wrap: wrap; gap: 4px 14px; align-items: center; margin-bottom: 4px; }
header .card { margin-top: 20px; }
.badge {
  padding: 2px 11px; border-radius: 99px; background: var(--tone); color: var(--on-tone);
  font-size: 13px; font-weight: 600; white-space: nowrap;
}
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(140px, 1fr)); gap: 16px; margin-bottom: 18px; }
.figures dt { color: var(--soft); font-size: 13px; }
.figures dt + dd { font-size: 28px; font-weight: 650; line-height: 1.25; letter-spacing: -0.02em; }
.figures small { color: var(--soft); font-size: 15px; font-weight: 400; letter-spacing: 0; }
.progress { border-radius: 5px; }
.legend { display: flex; flex-wrap: wrap; gap: 4px 18px; color: var(--soft); font-size: 13px; }
.swatch { display: inline-block; width: 10px; height: 10px; margin-right: 6px; border-radius: 2px; background: var(--tone); }
.next { padding-top: 14px; border-top: 1px solid var(--line); }
.next li { display: flex; flex-wrap: wrap; gap: 2px 12px; align-items: baseline; margin-top: 6px; }
.next code { padding: 4px 10px; border-radius: 6px; background: var(--well); user-select: all; }

.problem { padding: 16px 20px; border-left: 4px solid var(--tone); }
.problem .badge { margin-right: 6px; }
.message { font-size: 14px; white-space: pre-wrap; }
pre { display: flex; gap: 14px; padding: 10px 14px; border-radius: 8px; background: var(--well); white-space: pre-wrap; }
pre .line { flex: none; color: var(--soft); font: 13px/1.55 var(--mono); user-select: none; }

.lanes { min-width: 900px; padding: 0 4px 0 26px; }
.lanes svg { overflow: visible; }
.lanes h4 { margin: 0 0 6px -26px; }
.lanes svg + h4 { margin-top: 14px; }
.rule { stroke: var(--line); }
.attempt rect { rx: 3px; stroke: var(--card); }
.attempt.thin rect { rx: 0; stroke-width: 0.5; }
.attempt.straggler.done { --tone: var(--glow); --on-tone: #191d26; }
.attempt.straggler:not(.done) rect { stroke: var(--glow); stroke-width: 2; }
.attempt text { fill: var(--on-tone); font-size: 11px; font-weight: 600; pointer-events: none; }
.attempt:hover rect, .heat rect:hover { stroke: var(--ink); stroke-width: 1; }

.graph { width: auto; }
.node rect { fill: var(--well); stroke: var(--line); }
.node text:not(.axis) { fill: var(--ink); font-size: 13px; font-weight: 600; }
.edge { fill: none; stroke: var(--grey); stroke-width: 1.25; }
.arrow { fill: var(--grey); }
.steps { display: grid; grid-template-columns: fit-content(22%) minmax(0, 1fr); gap: 10px 20px; }
.steps h4 { padding-top: 2px; }
.chips { display: flex; flex-wrap: wrap; gap: 3px; }
.chips i {
  min-width: 72px; padding: 3px 6px; border-radius: 4px; background: var(--tone); color: var(--on-tone);
  font-size: 12px; font-style: normal; font-weight: 600; text-align: center;
}
.chips .pending, .chips .skipped, .badge.skipped { color: var(--ink); }
.band { display: flex; gap: 8px; align-items: center; margin-bottom: 3px; color: var(--soft); font-size: 11px; white-space: nowrap; }
.band div { display: flex; flex: 1; min-width: 0; height: 20px; overflow: hidden; border-radius: 4px; }
.band.spaced div { gap: 2px; }
.band i { flex: 1; background: var(--tone); }
.band :is(.failed, .unknown, .retrying, .running) { min-width: 5px; }
.band i:hover { background: var(--ink); }

.compare { display: grid; grid-template-columns: auto 1fr auto; gap: 6px 14px; align-items: center; font-size: 14px; }
.card > .heat { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(420px, 100%), 1fr)); gap: 16px 28px; margin-top: 18px; }
.heat figcaption { display: flex; justify-content: space-between; margin-bottom: 8px; font-size: 13px; font-weight: 600; }
.heat text { fill: var(--soft); font-size: 11px; }
.scale .swatch { margin-right: 2px; }
.sign { fill: var(--on-tone); pointer-events: none; }
.sign.small { fill: #191d26; }
.sign.gap { stroke: var(--on-tone); stroke-width: 1.2; }
.findings .legend { flex-direction: column; }

table { min-width: 100%; border-collapse: collapse; font-size: 13px; overflow-wrap: normal; }
#under-way td:nth-child(2) { white-space: nowrap; }
#results table { min-width: 40%; }
th, td { padding: 6px 20px 6px 0; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top; }
th { position: sticky; top: 0; background: var(--card); color: var(--soft); font-weight: 600; white-space: nowrap; }
tr:last-child td { border-bottom: 0; }
.number { text-align: right; white-space: nowrap; }
`;
