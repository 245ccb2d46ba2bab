/* An FMI 2 FMU, for both interfaces, that fails on every call which the standard forbids. The numbers in
 * its messages are the sections of FMI 2.0.
 *
 * x' = rate + u, where u must stay between 0 and 1 and follows its slope through a step. The output `drain`
 * falls from 1 to 0 in 0.55 s and stays there, and the local variable `twice` is 2 x. In model exchange
 * `resets` counts the state events at which x reaches `level` and falls back to 0. A step that is longer
 * than `longest_step` is discarded, and one that takes x past `limit` fails with the status `failure`.
 * `jitter` is the most by which a step has differed from the first. */

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum Status { OK = 0, DISCARD = 2, ERROR = 3 };

enum Mode {
    INSTANTIATED = 1, INITIALIZATION = 2, EVENT = 4, CONTINUOUS = 8,
    STEP_COMPLETE = 16, STEP_FAILED = 32, TERMINATED = 64, FAILED = 128
};

enum Variable {
    X, DERIVATIVE, DRAIN, TWICE, RESETS, JITTER, /* results */
    U, RATE,                                     /* an input, and a tunable parameter */
    LEVEL, LONGEST_STEP, LIMIT, FAILURE,         /* fixed parameters */
    VARIABLES
};

typedef struct {
    void (*log)(void *, const char *, int, const char *, const char *, ...);
    void *allocate, *release, *step_finished, *environment;
} Callbacks;

typedef struct {
    int again, terminate, nominals_changed, states_changed, has_time;
    double time;
} EventInfo;

typedef struct {
    const Callbacks *host;
    bool is_co_simulation, has_experiment, is_updated, was_set;
    enum Mode mode;
    double values[VARIABLES];
    double start, stop, time, slope, first_step;
    /* Time may not go back past the first of these. */
    double earliest, last_completed;
} Model;

static int fail(Model *m, int status, const char *reason) {
    m->host->log(m->host->environment, "strict", status, "logStatusError", "%s", reason);
    m->mode = FAILED;
    return status;
}

#define REQUIRE(condition, reason) if (!(condition)) return fail(m, ERROR, reason)
#define REQUIRE_MODE(modes) REQUIRE(m->mode & (modes), __func__)

static bool is_within_bounds(double u) { return u >= 0 && u <= 1; }

static void compute(Model *m) {
    m->values[DERIVATIVE] = m->values[RATE] + m->values[U];
    m->values[DRAIN] = fmax(0, 1 - (m->time - m->start) / 0.55);
    m->values[TWICE] = 2 * m->values[X];
}

void *fmi2Instantiate(const char *name, int kind, const char *guid, const char *resources, const Callbacks *host) {
    Model *m = calloc(1, sizeof(Model));
    m->host = host;
    m->is_co_simulation = kind == 1;
    m->mode = INSTANTIATED;
    m->values[LEVEL] = m->values[LONGEST_STEP] = m->values[LIMIT] = 1e9;
    m->values[FAILURE] = ERROR;
    return m;
}

void fmi2FreeInstance(Model *m) { free(m); }

int fmi2SetupExperiment(Model *m, int has_tolerance, double tolerance, double start, int has_stop, double stop) {
    REQUIRE_MODE(INSTANTIATED);
    m->has_experiment = true;
    m->time = m->start = m->earliest = m->last_completed = start;
    m->stop = has_stop ? stop : INFINITY;
    return OK;
}

int fmi2EnterInitializationMode(Model *m) {
    REQUIRE_MODE(INSTANTIATED);
    REQUIRE(m->has_experiment, "2.1.6: the experiment was not set up");
    m->mode = INITIALIZATION;
    return OK;
}

int fmi2ExitInitializationMode(Model *m) {
    REQUIRE_MODE(INITIALIZATION);
    m->mode = m->is_co_simulation ? STEP_COMPLETE : EVENT;
    return OK;
}

int fmi2Terminate(Model *m) {
    REQUIRE_MODE(EVENT | CONTINUOUS | STEP_COMPLETE | STEP_FAILED);
    m->mode = TERMINATED;
    return OK;
}

int fmi2GetReal(Model *m, const unsigned *variables, size_t count, double *values) {
    REQUIRE_MODE(INITIALIZATION | EVENT | CONTINUOUS | STEP_COMPLETE | TERMINATED);
    REQUIRE(!m->was_set, "4.2.4: get after set without a step");
    compute(m);
    for (size_t i = 0; i < count; i++) values[i] = m->values[variables[i]];
    return OK;
}

static bool may_set(Model *m, unsigned variable) {
    switch (m->mode) {
    case INSTANTIATED: return variable == X || variable > U;
    case INITIALIZATION: return variable == X || variable >= U;
    case EVENT:
    case STEP_COMPLETE: return variable == U || variable == RATE;
    case CONTINUOUS: return variable == U || variable == X;
    default: return false;
    }
}

int fmi2SetReal(Model *m, const unsigned *variables, size_t count, const double *values) {
    for (size_t i = 0; i < count; i++) {
        REQUIRE(may_set(m, variables[i]), "3.2.3, 4.2.4: this variable cannot be set in this mode");
        REQUIRE(variables[i] != U || is_within_bounds(values[i]), "u is outside its bounds");
        m->values[variables[i]] = values[i];
    }
    m->was_set = m->mode == STEP_COMPLETE;
    return OK;
}

int fmi2EnterEventMode(Model *m) {
    REQUIRE_MODE(EVENT | CONTINUOUS);
    m->mode = EVENT;
    m->is_updated = false;
    m->earliest = m->last_completed = m->time;
    return OK;
}

int fmi2NewDiscreteStates(Model *m, EventInfo *info) {
    REQUIRE_MODE(EVENT);
    *info = (EventInfo){.states_changed = m->values[X] >= m->values[LEVEL]};
    if (info->states_changed) {
        m->values[X] = 0;
        m->values[RESETS]++;
    }
    m->is_updated = true;
    return OK;
}

int fmi2EnterContinuousTimeMode(Model *m) {
    REQUIRE_MODE(EVENT);
    REQUIRE(m->is_updated, "3.2.3: an event without an update");
    m->mode = CONTINUOUS;
    return OK;
}

int fmi2CompletedIntegratorStep(Model *m, int is_final, int *event, int *terminate) {
    REQUIRE_MODE(CONTINUOUS);
    m->earliest = m->last_completed;
    m->last_completed = m->time;
    *event = *terminate = 0;
    return OK;
}

int fmi2SetTime(Model *m, double time) {
    REQUIRE_MODE(CONTINUOUS);
    REQUIRE(time >= m->earliest, "3.2.1: time went back past an event or two completed steps");
    REQUIRE(time <= m->stop, "2.1.6: the time is past the stop time");
    m->time = time;
    return OK;
}

int fmi2SetContinuousStates(Model *m, const double *x, size_t count) {
    REQUIRE_MODE(CONTINUOUS);
    m->values[X] = *x;
    return OK;
}

int fmi2GetContinuousStates(Model *m, double *x, size_t count) { return fmi2GetReal(m, &(unsigned){X}, 1, x); }
int fmi2GetDerivatives(Model *m, double *d, size_t count) { return fmi2GetReal(m, &(unsigned){DERIVATIVE}, 1, d); }

int fmi2GetEventIndicators(Model *m, double *z, size_t count) {
    REQUIRE_MODE(INITIALIZATION | EVENT | CONTINUOUS | TERMINATED);
    *z = m->values[LEVEL] - m->values[X];
    return OK;
}

int fmi2GetNominalsOfContinuousStates(Model *m, double *nominal, size_t count) {
    *nominal = 1;
    return OK;
}

int fmi2SetRealInputDerivatives(Model *m, const unsigned *variable, size_t count, const int *order, const double *slope) {
    REQUIRE_MODE(INSTANTIATED | INITIALIZATION | STEP_COMPLETE);
    REQUIRE(count == 1 && *variable == U && *order == 1, "4.2.1: only an input takes a derivative");
    m->slope = *slope;
    return OK;
}

int fmi2GetRealOutputDerivatives(Model *m, const unsigned *variables, size_t count, const int *orders, double *slopes) {
    REQUIRE_MODE(STEP_COMPLETE | TERMINATED);
    REQUIRE(!m->was_set, "4.2.4: get after set without a step");
    compute(m);
    for (size_t i = 0; i < count; i++) {
        REQUIRE(variables[i] == X || variables[i] == DRAIN, "4.2.1: only an output has a derivative");
        slopes[i] = variables[i] == X ? m->values[DERIVATIVE] : m->values[DRAIN] > 0 ? -1 / 0.55 : 0;
    }
    return OK;
}

/* As the standard has it, the input and its slope are those of the start of each step. */
int fmi2DoStep(Model *m, double time, double step, int is_final) {
    double *v = m->values;
    REQUIRE_MODE(STEP_COMPLETE);
    double rounding = 1e-12 + (m->first_step < 1e-6 ? 1e-15 * fabs(time) : 0);
    REQUIRE(step > 0 && fabs(time - m->time) <= rounding, "4.2.2: the step does not follow the last");
    REQUIRE(time + step <= m->stop, "2.1.6: the step ends past the stop time");
    REQUIRE(is_within_bounds(v[U] + m->slope * step), "the slope carries u outside its bounds");
    m->was_set = false;
    if (step > v[LONGEST_STEP]) {
        m->mode = STEP_FAILED;
        return DISCARD;
    }
    v[X] += (v[RATE] + v[U] + m->slope * step / 2) * step;
    if (v[X] > v[LIMIT]) return fail(m, v[FAILURE], "x is past its limit");
    if (m->first_step == 0) m->first_step = step;
    v[JITTER] = fmax(v[JITTER], fabs(step - m->first_step));
    m->time = time + step;
    return OK;
}

int fmi2GetFMUstate(Model *m, Model **state) {
    REQUIRE_MODE(~(STEP_FAILED | FAILED));
    *state = memcpy(malloc(sizeof(Model)), m, sizeof(Model));
    return OK;
}

int fmi2SetFMUstate(Model *m, const Model *state) {
    *m = *state;
    return OK;
}

int fmi2FreeFMUstate(Model *m, Model **state) {
    free(*state);
    *state = NULL;
    return OK;
}
