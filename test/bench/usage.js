// Loaded ahead of a command: ends its standard output with what the whole process has used.

process.on("exit", () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const usage = { seconds: (userCPUTime + systemCPUTime) / 1e6, peak_mb: maxRSS / 1024 };
  require("node:fs").writeSync(1, `\n${JSON.stringify(usage)}`);
});
