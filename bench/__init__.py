"""The test bench: scenarios, rigs, the emulator, replay, importers, reports and benchmarks."""
