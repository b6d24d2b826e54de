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
  "@grpc/grpc-js@1.14.7": patches/@grpc__grpc-js@1.14.7.patch
  node-zookeeper-client@1.1.3: patches/node-zookeeper-client@1.1.3.patch
