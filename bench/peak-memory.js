// Preloaded into every measured process, to leave its peak memory, in megabytes, in a file.
if (require('node:worker_threads').isMainThread) {
  process.on('exit', () =>
    require('node:fs').writeFileSync(process.env.PEAK_MEMORY_FILE, String(process.resourceUsage().maxRSS / 1024)),
  );
}
