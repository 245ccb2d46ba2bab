/* An FMI 2 co-simulation FMU that does whatever a test defines in the macros below. Its output x
 * is the time, and lives in a global variable, as in the FMUs of some exporters. */

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifndef ON_INSTANTIATE
#define ON_INSTANTIATE
#endif
#ifndef ON_INITIALIZE
#define ON_INITIALIZE
#endif
#ifndef ON_ENTER
#define ON_ENTER
#endif
#ifndef ON_STEP
#define ON_STEP
#endif
#ifndef ON_SET
#define ON_SET
#endif
#ifndef ON_GET
#define ON_GET
#endif
#ifndef ON_RESTORE
#define ON_RESTORE
#endif
#ifndef ON_TERMINATE
#define ON_TERMINATE
#endif
#ifndef ON_FREE
#define ON_FREE
#endif
#ifndef ON_UNLOAD
#define ON_UNLOAD
#endif

typedef struct {
    void (*log)(void *, const char *, int, const char *, const char *, ...);
    void *(*allocate)(size_t, size_t);
    void (*release)(void *);
    void *step_finished, *environment;
} Callbacks;

static const Callbacks *host;
static double x, gain = 1, gain_at_start;
static int instances;

int helper_count(void);

int recurse(int depth) {
    volatile char frame[1024] = {0};
    return depth < 0 ? 0 : recurse(depth + 1) + frame[depth % 1024];
}

__attribute__((destructor)) static void unload(void) { ON_UNLOAD; }

void *fmi2Instantiate(const char *name, int kind, const char *guid, const char *resources,
                      const Callbacks *callbacks, int visible, int logging) {
    host = callbacks;
    if (strncmp(resources, "file://", 7) != 0 || instances++ > 0) return NULL;
    ON_INSTANTIATE;
    return host->allocate(1, 1);
}

void fmi2FreeInstance(void *c) {
    ON_FREE;
    host->release(c);
}

int fmi2SetupExperiment(void *c, int has_tolerance, double tolerance, double start, int has_stop, double stop) {
    return 0;
}

/* A parameter that is set after this is ignored. */
int fmi2EnterInitializationMode(void *c) {
    gain_at_start = gain;
    ON_ENTER;
    return 0;
}

int fmi2ExitInitializationMode(void *c) {
    ON_INITIALIZE;
    return 0;
}

int fmi2Terminate(void *c) {
    ON_TERMINATE;
    return 0;
}

int fmi2SetReal(void *c, const unsigned *references, size_t count, const double *values) {
    ON_SET;
    gain = values[0];
    return 0;
}

int fmi2GetReal(void *c, const unsigned *references, size_t count, double *values) {
    ON_GET;
    for (size_t i = 0; i < count; i++) values[i] = references[i] == 0x80000001u ? x : gain;
    return 0;
}

int fmi2SetRealInputDerivatives(void) { return 3; }

int fmi2GetFMUstate(void *c, double **state) {
    if (!*state) *state = malloc(sizeof x);
    **state = x;
    return 0;
}

int fmi2SetFMUstate(void *c, double *state) {
    ON_RESTORE;
    x = *state;
    return 0;
}

int fmi2FreeFMUstate(void *c, double **state) {
    free(*state);
    *state = NULL;
    return 0;
}

int fmi2DoStep(void *c, double time, double step, int is_final) {
    x += gain_at_start * step;
    ON_STEP;
    return 0;
}
