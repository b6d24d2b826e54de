// Loaded before a service, this sets its wall clock off by CLOCK_SKEW_MS.
const SystemDate = Date;
const now = () => SystemDate.now() + Number(process.env.CLOCK_SKEW_MS);

globalThis.Date = new Proxy(SystemDate, {
  construct: (target, values) => new target(...(values.length === 0 ? [now()] : values)),
  get: (target, name) => (name === "now" ? now : target[name]),
});
