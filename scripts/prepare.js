// npm runs this before it packs, and when it installs from a git URL. pnpm also runs it after every
// install in the checkout, the one that setup.js makes included, and then nothing needs to be built.
const { npm_config_user_agent: agent = "", npm_command: command } = process.env;
if (!agent.startsWith("pnpm/") || command === "pack") await import("./setup.js");
