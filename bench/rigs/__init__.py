"""What the loop is plugged into: the emulator in this process, or real drivers on ports."""
