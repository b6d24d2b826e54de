import { defineConfig } from "vite";

export default defineConfig({
  // Relative addresses let a proxy serve the console under any path.
  base: "./",
  build: {
    target: ["chrome123", "firefox124", "safari17.5"],
    modulePreload: false,
    // The content security policy allows no data: address.
    assetsInlineLimit: 0,
    license: { fileName: "licenses.md" },
  },
  server: { proxy: { "/v1": { target: "http://localhost:8082", changeOrigin: false } } },
});
