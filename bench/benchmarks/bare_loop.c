/* Sleeps to absolute deadlines and does nothing else. Prints how late each wake was, in ns. */
#define _POSIX_C_SOURCE 200809L
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static long long now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

int main(int count, char **arguments) {
    if (count != 4) return 2;
    long long period_ns = atoll(arguments[1]);
    long wakes = atol(arguments[2]);
    long long *late_ns = calloc(wakes, sizeof *late_ns);
    if (!late_ns) return 1;
    struct sched_param priority = {.sched_priority = atoi(arguments[3])};
    sched_setscheduler(0, SCHED_FIFO, &priority); /* where Airbed is refused, so is this */

    long long deadline_ns = now_ns() + period_ns;
    for (long wake = 0; wake < wakes; wake++) {
        struct timespec until = {deadline_ns / 1000000000, deadline_ns % 1000000000};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
        late_ns[wake] = now_ns() - deadline_ns;
        deadline_ns += (late_ns[wake] / period_ns + 1) * period_ns;
    }
    for (long wake = 0; wake < wakes; wake++) printf("%lld\n", late_ns[wake]);
    return 0;
}
