import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../../api/call.ts";
import { Dialog } from "../../components/dialog.tsx";
import { Input } from "../../components/fields.tsx";
import { bytes } from "../../text/format.ts";

const MIB = 1 << 20;

export const bytesPerSecond = (mibPerSecond: string): number => Math.round(Number(mibPerSecond) * MIB);

export function ThrottleField(props: {
  placeholder: string;
  value: string;
  onChange(value: string): void;
}): VNode {
  return (
    <Input
      label="Speed limit, MiB/s"
      hint="For each broker's copying. It stays until it is lifted."
      type="number"
      min={0.001}
      step="any"
      {...props}
    />
  );
}

export function SetThrottle({ current }: { current: number }): VNode {
  const [speed, setSpeed] = useState(current > 0 ? String(Number((current / MIB).toPrecision(3))) : "");
  async function save(): Promise<string> {
    await call("ThrottleReassignment", { bytesPerSecond: bytesPerSecond(speed) });
    return speed === "" ? "Lifted the speed limit." : `Limited moves to ${bytes(bytesPerSecond(speed))}/s.`;
  }
  return (
    <Dialog title="Limit the speed of moves" verb="Save" action={save}>
      <ThrottleField placeholder="No limit" value={speed} onChange={setSpeed} />
    </Dialog>
  );
}

export function RemoveThrottle(): VNode {
  const lift = (): Promise<string> =>
    call("ThrottleReassignment", { bytesPerSecond: 0 }).then(() => "Lifted the speed limit.");
  return (
    <Dialog title="Lift the speed limit?" verb="Lift" action={lift}>
      <p>This removes every replication throttle from the brokers and topics.</p>
    </Dialog>
  );
}
