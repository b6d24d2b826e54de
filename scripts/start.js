// `npm start`: one process from set-up to launcher, so that the signals npm passes on arrive.
await import("./setup.js");

// If npm is killed outright, nothing is passed on, so the cluster stops when its parent has gone.
const parent = process.ppid;
const watch = setInterval(() => {
  if (process.ppid === parent) return;
  clearInterval(watch);
  process.emit("SIGTERM");
}, 250).unref();

process.argv.splice(2, 0, "dev");
await import("../dist/cli.js");
