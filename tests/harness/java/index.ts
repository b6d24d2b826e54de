export { compileJava, type JavaProgram, kafkaClasspath } from "./classpath.ts";
export {
  freePorts,
  type KafkaBroker,
  type KafkaCluster,
  type KafkaOptions,
  prepareKafka,
  startKafka,
} from "./kafka.ts";
export { oldClientJar } from "./old-client.ts";
export { type OldKafkaVersion, oldKafkaClasspath, startOldKafka } from "./old-kafka.ts";
export { ChildProgram, type JavaProcess, type JavaResult } from "./process.ts";
export { type JavaOptions, type RunOptions, runJava, startJava } from "./run.ts";
export { TOOLS } from "./tools.ts";
