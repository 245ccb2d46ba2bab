/* An FMI 2 FMU for both interfaces, with der(x) = u, that aborts on any call from another thread than the
 * one that loaded it, as a runtime with a thread-local context would. It fails at the time `fails_at`, or
 * in its initialization if that is negative. When it is freed, it says so on standard error. */

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { OK = 0, ERROR = 3 };
enum { X, DER_X, U, FAILS_AT, VARIABLE_COUNT };

typedef struct {
    double time;
    double values[VARIABLE_COUNT];
} State;

typedef struct {
    char name[64];
    int is_terminated;
    State state;
} Instance;

typedef struct {
    int new_discrete_states_needed, terminate, nominals_changed, states_changed, has_next_event;
    double next_event_time;
} EventInfo;

static __thread int has_loaded;

__attribute__((constructor)) static void load(void) { has_loaded = 1; }

/* Every function calls this first. */
static int check_thread(void) {
    if (!has_loaded) abort();
    return OK;
}

static State *state_of(Instance *instance) {
    check_thread();
    return &instance->state;
}

static int status_at(const State *state) { return state->time >= state->values[FAILS_AT] ? ERROR : OK; }

Instance *fmi2Instantiate(const char *name, int kind, const char *guid, const char *resources,
                          const void *callbacks, int visible, int logging) {
    check_thread();
    Instance *instance = calloc(1, sizeof(Instance));
    snprintf(instance->name, sizeof instance->name, "%s", name);
    instance->state.values[X] = 1;
    instance->state.values[FAILS_AT] = 1e9;
    return instance;
}

void fmi2FreeInstance(Instance *instance) {
    check_thread();
    const char *ending = instance->is_terminated ? "terminated" : "unterminated";
    fprintf(stderr, "freed %s %s %lu\n", instance->name, ending, (unsigned long)pthread_self());
    free(instance);
}

int fmi2Terminate(Instance *instance) {
    instance->is_terminated = 1;
    return check_thread();
}

int fmi2SetupExperiment(Instance *instance, int has_tolerance, double tolerance, double start, int has_stop,
                        double stop) {
    state_of(instance)->time = start;
    return OK;
}

int fmi2SetDebugLogging(Instance *instance, int is_on, size_t count, const char **categories) {
    return check_thread();
}

int fmi2EnterInitializationMode(Instance *instance) { return check_thread(); }

int fmi2ExitInitializationMode(Instance *instance) { return status_at(state_of(instance)); }

int fmi2SetReal(Instance *instance, const unsigned *references, size_t count, const double *values) {
    State *state = state_of(instance);
    for (size_t i = 0; i < count; i++) state->values[references[i]] = values[i];
    return OK;
}

int fmi2GetReal(Instance *instance, const unsigned *references, size_t count, double *values) {
    State *state = state_of(instance);
    state->values[DER_X] = state->values[U];
    for (size_t i = 0; i < count; i++) values[i] = state->values[references[i]];
    return OK;
}

int fmi2GetFMUstate(Instance *instance, State **saved) {
    if (!*saved) *saved = malloc(sizeof(State));
    **saved = *state_of(instance);
    return OK;
}

int fmi2SetFMUstate(Instance *instance, const State *saved) {
    *state_of(instance) = *saved;
    return OK;
}

int fmi2FreeFMUstate(Instance *instance, State **saved) {
    free(*saved);
    *saved = NULL;
    return check_thread();
}

int fmi2DoStep(Instance *instance, double time, double step, int is_final) {
    State *state = state_of(instance);
    state->time = time + step;
    state->values[X] += step * state->values[U];
    return status_at(state);
}

int fmi2EnterEventMode(Instance *instance) { return check_thread(); }

int fmi2NewDiscreteStates(Instance *instance, EventInfo *info) {
    memset(info, 0, sizeof(EventInfo));
    return check_thread();
}

int fmi2EnterContinuousTimeMode(Instance *instance) { return check_thread(); }

int fmi2CompletedIntegratorStep(Instance *instance, int is_final, int *has_event, int *terminate) {
    *has_event = 0;
    *terminate = 0;
    return status_at(state_of(instance));
}

int fmi2SetTime(Instance *instance, double time) {
    state_of(instance)->time = time;
    return OK;
}

int fmi2SetContinuousStates(Instance *instance, const double *states, size_t count) {
    state_of(instance)->values[X] = states[0];
    return OK;
}

int fmi2GetContinuousStates(Instance *instance, double *states, size_t count) {
    states[0] = state_of(instance)->values[X];
    return OK;
}

int fmi2GetDerivatives(Instance *instance, double *derivatives, size_t count) {
    derivatives[0] = state_of(instance)->values[U];
    return OK;
}

int fmi2GetNominalsOfContinuousStates(Instance *instance, double *nominals, size_t count) {
    nominals[0] = 1;
    return check_thread();
}

int fmi2GetEventIndicators(Instance *instance, double *indicators, size_t count) { return check_thread(); }
