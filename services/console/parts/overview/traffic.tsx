import { durationFromMs, timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { CallOptions } from "@connectrpc/connect";
import type { VNode } from "preact";
import type { CountActivityResponse } from "../../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../../core/time.ts";
import { api } from "../../data/api.ts";
import { useRead } from "../../data/use-read.ts";
import { Card, Loaded, Tabs, useChoice } from "../layout.tsx";
import { Chart } from "./chart.tsx";

const RANGES = {
  day: { label: "24 hours", intervalMs: HOUR_MS, bars: 24, format: { hour: "numeric", minute: "2-digit" } },
  hour: { label: "1 hour", intervalMs: 2 * MINUTE_MS, bars: 30, format: { hour: "numeric", minute: "2-digit" } },
  week: { label: "7 days", intervalMs: 6 * HOUR_MS, bars: 28, format: { weekday: "short", hour: "numeric" } },
  month: { label: "30 days", intervalMs: DAY_MS, bars: 30, format: { month: "short", day: "numeric" } },
} as const;

function countUntilNow(range: keyof typeof RANGES, options: CallOptions): Promise<CountActivityResponse> {
  const { intervalMs, bars } = RANGES[range];
  // So that a bar starts at a local hour or midnight.
  const zoneMs = new Date().getTimezoneOffset() * MINUTE_MS;
  const endMs = (Math.floor((Date.now() - zoneMs) / intervalMs) + 1) * intervalMs + zoneMs;
  const [startTime, endTime] = [endMs - bars * intervalMs, endMs].map(timestampFromMs);
  return api.activity.countActivity({ startTime, endTime, interval: durationFromMs(intervalMs) }, options);
}

export function Traffic(): VNode {
  const range = useChoice("range", RANGES);
  const { format } = RANGES[range];
  const counts = useRead(countUntilNow, range);
  return (
    <Card title="Traffic" aside={<Tabs parameter="range" tabs={RANGES} />}>
      <Loaded read={counts}>
        {({ buckets }) => (
          <div class="columns">
            <Chart buckets={buckets} of="writes" format={format} />
            <Chart buckets={buckets} of="refusals" format={format} />
          </div>
        )}
      </Loaded>
    </Card>
  );
}
