#pragma once

#include <string_view>

namespace lode {

inline constexpr std::string_view kReportStyle = R"css(
:root { color-scheme: light dark; --page: #f4f5f7; --card: #fff; --ink: #1b2330; --soft: #5f6b7c; --rule: #e2e6ec;
  --blue: #2563c9; --green: #0f8a6a; --orange: #d2620f; --notice: #fff3d6; }
@media (prefers-color-scheme: dark) {
  :root { --page: #10141b; --card: #1a202b; --ink: #e6eaf0; --soft: #98a4b5; --rule: #2c3544;
    --blue: #6ea8ff; --green: #3fd0a5; --orange: #ffa356; --notice: #43381a; }
}
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 1140px; padding: 36px 20px 60px; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0 0 14px; font-size: 28px; line-height: 1.2; }
h2 { margin: 38px 0 2px; font-size: 19px; }
p { margin: 0 0 14px; color: var(--soft); }
.notice { padding: 10px 14px; border-radius: 8px; background: var(--notice); color: var(--ink); }
.facts { display: flex; flex-wrap: wrap; gap: 8px 34px; margin: 0 0 22px; }
.facts dt { color: var(--soft); font-size: 13px; }
.facts dd { margin: 0; font-weight: 600; }
.grid { display: grid; gap: 14px; grid-template-columns: repeat(auto-fill, minmax(min(300px, 100%), 1fr)); }
.grid.pictures { grid-template-columns: repeat(auto-fill, minmax(min(420px, 100%), 1fr)); }
.card { margin: 0; padding: 12px 14px; border: 1px solid var(--rule); border-radius: 10px; background: var(--card);
  break-inside: avoid; overflow-x: auto; }
.wide { grid-column: 1 / -1; }
.headline { font-size: 38px; font-weight: 650; line-height: 1.2; }
.headline small { font-weight: 400; }
figcaption { display: flex; justify-content: space-between; gap: 12px; margin-bottom: 6px; }
figcaption span, small, .legend { color: var(--soft); font-size: 13px; }
svg { display: block; width: 100%; }
.chart text { fill: var(--soft); font-size: 11px; }
.rule { stroke: var(--rule); }
.line { fill: none; stroke: var(--tint); stroke-width: 2; stroke-linecap: round; stroke-linejoin: round; }
.line.dots { stroke-width: 7; stroke-dasharray: none; }
.line.faint { stroke-width: 1; opacity: .25; }
.line.dashed:not(.dots) { stroke-width: 1.4; stroke-dasharray: 3 4; }
.blue { --tint: var(--blue); } .green { --tint: var(--green); } .orange { --tint: var(--orange); }
.true { --tint: #4ade80; } .found { --tint: #fb923c; } .other { --tint: #8793a5; }
.mined { --tint: #e879f9; } .withheld { --tint: #7fb2ff; }
.key { margin-right: 12px; white-space: nowrap; display: inline-block; }
.key::before { content: ""; display: inline-block; width: 14px; margin: 0 5px 4px 0; border-top: 2px solid var(--tint); }
.key.dashed::before { border-top-style: dashed; }
.scene { border-radius: 6px; }
.scene > path { fill: transparent; stroke: var(--tint); stroke-width: 1.5; stroke-linejoin: round; }
.scene > .true { fill: #4ade8030; stroke-width: 2.2; }
.scene > .withheld { stroke-dasharray: 3 3; }
.scene .score { fill: var(--tint); font-size: 12px; }
.rings { fill: #71809a; font-size: 12px; }
.rings circle { fill: none; stroke: #ffffff1c; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: 3px 12px; text-align: right; }
th { color: var(--soft); font-weight: 500; }
th.left, td.left { text-align: left; }
th[colspan] { text-align: center; border-bottom: 1px solid var(--rule); }
tbody { border-top: 1px solid var(--rule); }
tbody th { color: var(--ink); font-weight: 650; vertical-align: top; }
tbody tr:first-child { font-weight: 650; }
.plain tr:first-child { font-weight: 400; }
.plain { width: auto; }
details { margin-top: 14px; }
details > .grid { margin-top: 14px; }
summary { cursor: pointer; font-weight: 600; }
pre { margin: 10px 0 0; font-size: 13px; }
)css";

}  // namespace lode
