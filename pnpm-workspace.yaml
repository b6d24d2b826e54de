packages:
  - packages/*
  - services/*
  - tests
  - bench

# Every native part ships inside its package, so no install script has to run.
ignoredBuiltDependencies:
  - "@bufbuild/buf"
  - esbuild
  - koffi
  - protobufjs
patchedDependencies:
  node-zookeeper-client@1.1.3: patches/node-zookeeper-client@1.1.3.patch
