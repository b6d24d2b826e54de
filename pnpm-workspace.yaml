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
