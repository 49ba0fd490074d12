import { timestampDate } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import type { ActivityBucket } from "../../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { count } from "../../../core/words/numbers.ts";

const BAR_SHARE = 0.72;
/** So that one request shows beside thousands. */
const MIN_HEIGHT = 2;

/** The smallest of 2, 4, 6, 8 and 10 times a power of ten that has room for it. */
function scaleFor(highest: number): number {
  const step = 2 * 10 ** Math.floor(Math.log10(Math.max(highest - 1, 1)));
  return Math.max(1, Math.ceil(highest / step)) * step;
}

interface Props {
  buckets: readonly ActivityBucket[];
  of: "writes" | "refusals";
  /** How to name a bucket's start. */
  format: Intl.DateTimeFormatOptions;
}

export function Chart({ buckets, of, format }: Props): VNode {
  const clock = new Intl.DateTimeFormat(undefined, format);
  const bars = buckets.map((bucket) => ({
    value: bucket[of],
    label: clock.format(bucket.startTime && timestampDate(bucket.startTime)),
  }));
  const total = bars.reduce((sum, { value }) => sum + value, 0);
  const peak = bars.reduce((best, bar) => (bar.value > best.value ? bar : best), { value: 0, label: "" });
  const scale = scaleFor(peak.value);
  const said = (n: number): string => count(n, of.slice(0, -1));
  return (
    <figure class={`chart ${of}`}>
      <figcaption>
        <strong>{total.toLocaleString()}</strong> {total === 1 ? of.slice(0, -1) : of}
      </figcaption>
      <div class="chart-scale" aria-hidden="true">
        <span>{scale.toLocaleString()}</span>
        <span>{(scale / 2).toLocaleString()}</span>
        <span>0</span>
      </div>
      <svg
        viewBox={`0 0 ${bars.length} 100`}
        preserveAspectRatio="none"
        role="img"
        aria-label={total > 0 ? `${said(total)}, at most ${peak.value} from ${peak.label}` : `No ${of}`}
      >
        {[0, 50, 100].map((y) => (
          <line key={y} x1="0" x2={bars.length} y1={y} y2={y} />
        ))}
        {bars.map(({ value, label }, index) => {
          const height = value && Math.max(MIN_HEIGHT, (100 * value) / scale);
          return (
            <g key={index}>
              <title>{`${said(value)} from ${label}`}</title>
              <rect class="slot" x={index} y="0" width="1" height="100" />
              <rect x={index + (1 - BAR_SHARE) / 2} y={100 - height} width={BAR_SHARE} height={height} />
            </g>
          );
        })}
      </svg>
      <div class="chart-times" aria-hidden="true">
        <span>{bars[0]?.label}</span>
        <span>{bars[Math.floor(bars.length / 2)]?.label}</span>
        <span>now</span>
      </div>
    </figure>
  );
}
