/* A strict FMU of FMI 1, 2 or 3 around equations that a test writes into the header `model.h`.
 * That defines FMI, STATES and the macros used below, and a name for each variable.
 *
 * A value reference is a place in `v`: the states come first, and then their derivatives. FMI 2 also
 * has co-simulation, by Euler's method. A call that the standard forbids is answered with Fatal. */

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { OK, WARNING, DISCARD, ERROR, FATAL };
enum { INSTANTIATED, INITIALIZING, EVENT, CONTINUOUS, STEPPING, BROKEN };

typedef void (*Log)(void *, const char *, int, const char *, const char *, ...);
typedef void (*Log3)(void *, int, const char *, const char *);

/* Each instance has a copy of the library to itself. */
static double v[4096], z[64], now, stop = INFINITY, next_event = INFINITY;
static int mode;
static bool is_co_simulation;
static void *logger, *environment;
static const char *resources = "";
/* The vector that the host has last asked for, or NULL if that was variables. */
static const double *asked;

static int say(int status, const char *text);

#include "model.h"

static int say(int status, const char *text) {
    if (FMI == 3) {
        ((Log3)logger)(environment, status, "", text);
    } else {
        ((Log)logger)(environment, "model", status, "", "%s", text);
    }
    return status;
}

static void *instantiate(void *log, void *own_environment) {
    logger = log;
    environment = own_environment;
    (void)resources;
    ON_INSTANTIATE;
    return v;
}

static int compute(void) {
    if (mode == BROKEN) return say(ERROR, "it has failed before");
    ON_COMPUTE;
    return OK;
}

static int enter_initialization(double start, bool has_stop, double end) {
    now = start;
    if (has_stop) stop = end;
    mode = INITIALIZING;
    ON_ENTER;
    return OK;
}

static int exit_initialization(void) {
    int status = compute();
    mode = is_co_simulation ? STEPPING : EVENT;
    return status;
}

static int handle_event(void) {
    if (compute() != OK) return ERROR;
    ON_EVENT;
    return OK;
}

static int complete_step(void) {
    ON_COMPLETED_STEP;
    return OK;
}

static int set_time(double value) {
    if (value > stop) return say(FATAL, "the time is past the stop time");
    now = value;
    return OK;
}

static int set_states(const double *states) {
    memcpy(v, states, STATES * sizeof *v);
    ON_SET_STATES;
    return OK;
}

static int set(const unsigned *references, size_t count, const double *values) {
    for (size_t i = 0; i < count; i++) {
        unsigned reference = references[i];
        if (mode == CONTINUOUS && IS_DISCRETE(reference)) return say(FATAL, "set outside an event");
        v[reference] = values[i];
        ON_SET;
    }
    return OK;
}

static int get(const unsigned *references, size_t count, double *values) {
    asked = NULL;
    int status = compute();
    for (size_t i = 0; i < count; i++) values[i] = v[references[i]];
    return status;
}

static int get_vector(const double *source, size_t count, double *values) {
    asked = source;
    int status = compute();
    memcpy(values, source, count * sizeof *values);
    return status;
}

static int get_nominals(size_t count, double *nominals) {
    for (size_t i = 0; i < count; i++) nominals[i] = 1;
    return OK;
}

static int enter(int next) {
    mode = next;
    return OK;
}

#if FMI == 1

typedef struct {
    Log log;
    void *allocate, *release;
} Callbacks;

typedef struct {
    char has_converged, references_changed, states_changed, terminate, has_next_event;
    double next_event;
} EventInfo;

void *equations_fmiInstantiateModel(const char *name, const char *guid, Callbacks callbacks, char logging) {
    return instantiate(callbacks.log, v);
}

int equations_fmiEventUpdate(void *c, char intermediate, EventInfo *info) {
    mode = EVENT;
    int status = handle_event();
    *info = (EventInfo){1, 0, 1, 0, isfinite(next_event), next_event};
    enter(CONTINUOUS);
    return status;
}

int equations_fmiInitialize(void *c, char has_tolerance, double tolerance, EventInfo *info) {
    enter_initialization(now, false, 0);
    exit_initialization();
    return equations_fmiEventUpdate(c, 0, info);
}

int equations_fmiGetStateValueReferences(void *c, unsigned *references, size_t n) {
    for (size_t i = 0; i < n; i++) references[i] = i;
    return OK;
}

int equations_fmiCompletedIntegratorStep(void *c, char *event) {
    *event = 0;
    return complete_step();
}

void equations_fmiFreeModelInstance(void *c) {}
int equations_fmiTerminate(void *c) { return OK; }
int equations_fmiSetTime(void *c, double value) { return set_time(value); }
int equations_fmiSetContinuousStates(void *c, const double *states, size_t n) { return set_states(states); }
int equations_fmiSetReal(void *c, const unsigned *r, size_t n, const double *values) { return set(r, n, values); }
int equations_fmiGetReal(void *c, const unsigned *r, size_t n, double *values) { return get(r, n, values); }
int equations_fmiGetContinuousStates(void *c, double *values, size_t n) { return get_vector(v, n, values); }
int equations_fmiGetDerivatives(void *c, double *values, size_t n) { return get_vector(v + STATES, n, values); }
int equations_fmiGetEventIndicators(void *c, double *values, size_t n) { return get_vector(z, n, values); }
int equations_fmiGetNominalContinuousStates(void *c, double *values, size_t n) { return get_nominals(n, values); }

#elif FMI == 2

typedef struct {
    Log log;
    void *allocate, *release, *step_finished, *environment;
} Callbacks;

typedef struct {
    int again, terminate, nominals_changed, states_changed, has_next_event;
    double next_event;
} EventInfo;

void *fmi2Instantiate(const char *name, int kind, const char *guid, const char *folder, const Callbacks *callbacks,
                      int visible, int logging) {
    is_co_simulation = kind == 1;
    resources = folder + strlen("file://");
    return instantiate(callbacks->log, callbacks->environment);
}

int fmi2SetupExperiment(void *c, int has_tolerance, double tolerance, double start, int has_stop, double end) {
    now = start;
    if (has_stop) stop = end;
    return OK;
}

int fmi2NewDiscreteStates(void *c, EventInfo *info) {
    int status = handle_event();
    *info = (EventInfo){0, 0, 0, 1, isfinite(next_event), next_event};
    return status;
}

int fmi2CompletedIntegratorStep(void *c, int is_final, int *event, int *terminate) {
    *event = *terminate = 0;
    return complete_step();
}

int fmi2DoStep(void *c, double start, double length, int is_final) {
    const int parts = 100;
    for (int part = 0; part < parts; part++) {
        int status = compute();
        if (status != OK) return status;
        for (int i = 0; i < STATES; i++) v[i] += length / parts * v[STATES + i];
        now = start + length * (part + 1) / parts;
    }
    return OK;
}

void fmi2FreeInstance(void *c) {}
int fmi2Terminate(void *c) { return OK; }
int fmi2EnterInitializationMode(void *c) { return enter_initialization(now, false, 0); }
int fmi2ExitInitializationMode(void *c) { return exit_initialization(); }
int fmi2EnterEventMode(void *c) { return enter(EVENT); }
int fmi2EnterContinuousTimeMode(void *c) { return enter(CONTINUOUS); }
int fmi2SetTime(void *c, double value) { return set_time(value); }
int fmi2SetContinuousStates(void *c, const double *states, size_t n) { return set_states(states); }
int fmi2SetReal(void *c, const unsigned *r, size_t n, const double *values) { return set(r, n, values); }
int fmi2GetReal(void *c, const unsigned *r, size_t n, double *values) { return get(r, n, values); }
int fmi2GetContinuousStates(void *c, double *values, size_t n) { return get_vector(v, n, values); }
int fmi2GetDerivatives(void *c, double *values, size_t n) { return get_vector(v + STATES, n, values); }
int fmi2GetEventIndicators(void *c, double *values, size_t n) { return get_vector(z, n, values); }
int fmi2GetNominalsOfContinuousStates(void *c, double *values, size_t n) { return get_nominals(n, values); }

#else

void *fmi3InstantiateModelExchange(const char *name, const char *token, const char *folder, bool visible,
                                   bool logging, void *own_environment, Log3 log) {
    resources = folder;
    return instantiate(log, own_environment);
}

int fmi3EnterInitializationMode(void *c, bool has_tolerance, double tolerance, double start, bool has_stop,
                                double end) {
    return enter_initialization(start, has_stop, end);
}

int fmi3UpdateDiscreteStates(void *c, bool *again, bool *terminate, bool *nominals_changed, bool *states_changed,
                             bool *has_next_event, double *next) {
    int status = handle_event();
    *again = *terminate = *nominals_changed = false;
    *states_changed = true;
    *has_next_event = isfinite(next_event);
    *next = next_event;
    return status;
}

int fmi3CompletedIntegratorStep(void *c, bool is_final, bool *event, bool *terminate) {
    *event = *terminate = false;
    return complete_step();
}

void fmi3FreeInstance(void *c) {}
int fmi3Terminate(void *c) { return OK; }
int fmi3ExitInitializationMode(void *c) { return exit_initialization(); }
int fmi3EnterEventMode(void *c) { return enter(EVENT); }
int fmi3EnterContinuousTimeMode(void *c) { return enter(CONTINUOUS); }
int fmi3SetTime(void *c, double value) { return set_time(value); }
int fmi3SetContinuousStates(void *c, const double *states, size_t n) { return set_states(states); }
int fmi3SetFloat64(void *c, const unsigned *r, size_t n, const double *values, size_t m) { return set(r, n, values); }
int fmi3GetFloat64(void *c, const unsigned *r, size_t n, double *values, size_t m) { return get(r, n, values); }
int fmi3GetContinuousStates(void *c, double *values, size_t n) { return get_vector(v, n, values); }
int fmi3GetContinuousStateDerivatives(void *c, double *values, size_t n) { return get_vector(v + STATES, n, values); }
int fmi3GetEventIndicators(void *c, double *values, size_t n) { return get_vector(z, n, values); }
int fmi3GetNominalsOfContinuousStates(void *c, double *values, size_t n) { return get_nominals(n, values); }

#endif
