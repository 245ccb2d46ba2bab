/* An FMI 3 FMU with clocks and events, for both interfaces, that fails on every call which the standard
 * forbids. The numbers in its messages are the sections of FMI 3.0.2.
 *
 * x' = u. At each tick of the input clock `tick`, `count` goes up by `gain`, `sample` takes the value of
 * the clocked input `measured`, and `u_sample` that of u. The output clock `tock` ticks with every second
 * tick. `alarms` counts the time events that it announces `every` seconds, and `crossings` the state
 * event at which x reaches `level`. `echo` follows the input `go` in event mode.
 *
 * The compiler is told what the description declares:
 *   KIND           the intervalVariability of `tick`, in capitals
 *   HIDES_PERIOD   there is no intervalDecimal, so the host has to ask for `period` and `shift`
 *   EVALUATES      providesEvaluateDiscreteStates
 *   FIXED_STEP     it cannot vary its step
 *   INTERNAL_STEP  its fixedInternalStepSize */

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum Kind { NONE, CONSTANT, FIXED, TUNABLE, CHANGING, COUNTDOWN, TRIGGERED };

#ifndef KIND
#define KIND NONE
#endif
#ifndef HIDES_PERIOD
#define HIDES_PERIOD 0
#endif
#ifndef EVALUATES
#define EVALUATES 0
#endif
#ifndef FIXED_STEP
#define FIXED_STEP 0
#endif
#ifndef INTERNAL_STEP
#define INTERNAL_STEP 0.0
#endif

enum Status { OK = 0, DISCARD = 2, ERROR = 3 };
enum Mode { INSTANTIATED = 1, INITIALIZATION = 2, EVENT = 4, CONTINUOUS = 8, STEP = 16, TERMINATED = 32 };
enum Qualifier { NOT_YET_KNOWN, UNCHANGED, CHANGED };

enum Variable {
    TIME, X, DERIVATIVE, ROOM, ALARMS, CROSSINGS, ECHO, /* results */
    COUNT, SAMPLE, U_SAMPLE,                            /* clocked results */
    MEASURED, GAIN,                                     /* a clocked input, and a clocked tunable parameter */
    U, GO, PERIOD,                                      /* inputs, and a tunable parameter */
    SHIFT, EVERY, LEVEL, LONGEST_STEP, LARGEST_JUMP,    /* fixed parameters */
    VARIABLES, TICK = 30, TOCK = 31
};

typedef void Logger(void *environment, int status, const char *category, const char *message);

typedef struct {
    Logger *log;
    void *environment;
    bool is_co_simulation, may_return_early;
    enum Mode mode;
    double values[VARIABLES];
    double start, stop, last_event, last_step, previous_count, interval;
    enum Qualifier qualifier;
    int ticks, ticks_in_this_event;
    bool is_ticking, is_evaluated, is_updated, was_set_in_step_mode, must_ask_interval, must_enter_event_mode;
} Model;

static int refuse(Model *m, const char *reason) {
    m->log(m->environment, ERROR, "logStatusError", reason);
    m->mode = TERMINATED;
    return ERROR;
}

#define REQUIRE(condition, reason) if (!(condition)) return refuse(m, reason)
#define REQUIRE_MODE(modes) REQUIRE(m->mode & (modes), __func__)

static bool is_periodic(void) { return KIND == CONSTANT || KIND == FIXED || KIND == TUNABLE; }
static bool is_clocked(unsigned variable) { return variable >= COUNT && variable <= GAIN; }

static double next_alarm(Model *m) {
    return m->values[EVERY] > 0 ? m->start + (m->values[ALARMS] + 1) * m->values[EVERY] : INFINITY;
}

static void compute(Model *m) {
    double *v = m->values;
    v[DERIVATIVE] = v[U];
    v[ROOM] = v[CROSSINGS] > 0 ? 1 : v[LEVEL] - v[X];
    if (m->is_ticking) {
        v[SAMPLE] = v[MEASURED];
        v[U_SAMPLE] = v[U];
        if (!EVALUATES || m->is_evaluated) v[COUNT] = m->previous_count + v[GAIN];
    }
}

static Model *create(Logger *log, void *environment) {
    Model *m = calloc(1, sizeof(Model));
    m->log = log;
    m->environment = environment;
    m->mode = INSTANTIATED;
    m->values[GAIN] = 1;
    m->values[PERIOD] = 0.25;
    m->values[LEVEL] = m->values[LONGEST_STEP] = m->values[LARGEST_JUMP] = 1e9;
    return m;
}

void *fmi3InstantiateModelExchange(const char *name, const char *token, const char *resources, bool visible,
                                   bool logging, void *environment, Logger *log) {
    return create(log, environment);
}

void *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool visible,
                                  bool logging, bool uses_event_mode, bool may_return_early,
                                  const unsigned *intermediates, size_t count, void *environment, Logger *log) {
    if (!uses_event_mode) return NULL;
    Model *m = create(log, environment);
    m->is_co_simulation = true;
    m->may_return_early = may_return_early;
    return m;
}

void fmi3FreeInstance(Model *m) { free(m); }

int fmi3EnterInitializationMode(Model *m, bool has_tolerance, double tolerance, double start, bool has_stop,
                                double stop) {
    REQUIRE_MODE(INSTANTIATED);
    m->mode = INITIALIZATION;
    m->values[TIME] = m->start = m->last_event = start;
    m->stop = has_stop ? stop : INFINITY;
    m->must_ask_interval = HIDES_PERIOD || KIND == CHANGING || KIND == COUNTDOWN;
    m->interval = m->values[PERIOD];
    /* The standard leaves open what the first answer for a period that never changes is. */
    m->qualifier = KIND == COUNTDOWN ? NOT_YET_KNOWN : KIND == FIXED ? UNCHANGED : CHANGED;
    return OK;
}

int fmi3ExitInitializationMode(Model *m) {
    REQUIRE_MODE(INITIALIZATION);
    REQUIRE(!m->must_ask_interval, "2.2.8.2: the first interval was not asked for");
    m->mode = EVENT;
    return OK;
}

int fmi3Terminate(Model *m) {
    REQUIRE_MODE(EVENT | CONTINUOUS | STEP);
    m->mode = TERMINATED;
    return OK;
}

static int get(Model *m, unsigned variable, double *value) {
    REQUIRE(!m->was_set_in_step_mode, "4.2.1: get after set without a step");
    REQUIRE(!is_clocked(variable) || m->is_ticking || m->mode == INITIALIZATION,
            "2.2.8.3: a clocked variable was read between ticks");
    compute(m);
    *value = m->values[variable];
    return OK;
}

static int set(Model *m, unsigned variable, double value) {
    double before = m->values[variable];
    if (m->mode & (INSTANTIATED | INITIALIZATION)) {
        REQUIRE(variable >= MEASURED || variable == X, "2.3.3: a calculated variable was set");
    } else {
        REQUIRE_MODE(EVENT | CONTINUOUS | STEP);
        REQUIRE(variable >= MEASURED && variable <= PERIOD, "2.3.5: a fixed variable was set");
        REQUIRE(!is_clocked(variable) || m->is_ticking, "2.2.8.3: a clocked variable was set between ticks");
        REQUIRE(m->mode == EVENT || variable == U, "3.2.1, 4.2.1: a discrete change outside event mode");
        REQUIRE(m->mode != STEP || fabs(value - before) <= m->values[LARGEST_JUMP],
                "4.1.1: a continuous input jumped outside event mode");
        m->was_set_in_step_mode |= m->mode == STEP;
    }
    m->values[variable] = value;
    if (variable == PERIOD && value != before && m->mode == EVENT && KIND == TUNABLE) m->must_ask_interval = true;
    return OK;
}

#define ACCESSORS(Name, Type) \
    int fmi3Get##Name(Model *m, const unsigned *variables, size_t count, Type *values, size_t total) { \
        for (size_t i = 0; i < count; i++) { \
            double value; \
            if (get(m, variables[i], &value) != OK) return ERROR; \
            values[i] = value; \
        } \
        return OK; \
    } \
    int fmi3Set##Name(Model *m, const unsigned *variables, size_t count, const Type *values, size_t total) { \
        for (size_t i = 0; i < count; i++) { \
            if (set(m, variables[i], values[i]) != OK) return ERROR; \
        } \
        return OK; \
    }

ACCESSORS(Float64, double)
ACCESSORS(Boolean, bool)

int fmi3SetClock(Model *m, const unsigned *clock, size_t count, const bool *is_active) {
    REQUIRE_MODE(EVENT);
    REQUIRE(*clock == TICK && *is_active, "2.3.5: only an input clock is set, and this one cannot be deactivated");
    REQUIRE(!is_periodic() || m->ticks_in_this_event == 0, "2.3.5: a periodic clock ticked twice in one event");
    m->is_ticking = true;
    m->ticks_in_this_event++;
    return OK;
}

int fmi3GetClock(Model *m, const unsigned *clock, size_t count, bool *is_active) {
    REQUIRE_MODE(EVENT);
    REQUIRE(*clock == TOCK && m->is_ticking, "2.2.8.3: a clocked clock was read between ticks");
    *is_active = m->ticks % 2 == 1;
    return OK;
}

int fmi3SetIntervalDecimal(Model *m, const unsigned *clock, size_t count, const double *interval) {
    REQUIRE(!HIDES_PERIOD && (KIND == FIXED || KIND == TUNABLE), "2.2.8.2: this clock's interval is not the host's");
    REQUIRE_MODE(KIND == FIXED ? INITIALIZATION : INITIALIZATION | EVENT);
    return OK;
}

int fmi3GetShiftDecimal(Model *m, const unsigned *clock, size_t count, double *shift) {
    REQUIRE_MODE(INITIALIZATION);
    REQUIRE(is_periodic(), "2.2.8.2: an aperiodic clock has no shift");
    *shift = m->values[SHIFT];
    return OK;
}

int fmi3GetIntervalDecimal(Model *m, const unsigned *clock, size_t count, double *interval, int *qualifier) {
    REQUIRE_MODE(KIND == CONSTANT || KIND == FIXED ? INITIALIZATION : INITIALIZATION | EVENT);
    REQUIRE(KIND != TRIGGERED, "2.2.8.2: a triggered clock has no interval");
    REQUIRE(KIND != CHANGING || m->must_ask_interval, "2.2.8.2: a changing clock is asked only after its tick");
    REQUIRE(m->mode == INITIALIZATION || m->is_updated, "2.3.5: intervals are known only after the update");
    *interval = m->interval;
    *qualifier = m->qualifier;
    if (m->qualifier == CHANGED) m->qualifier = UNCHANGED;
    m->must_ask_interval = false;
    return OK;
}

int fmi3EnterEventMode(Model *m) {
    REQUIRE_MODE(CONTINUOUS | STEP);
    m->mode = EVENT;
    m->last_event = m->values[TIME];
    m->ticks_in_this_event = 0;
    m->is_updated = m->was_set_in_step_mode = m->must_enter_event_mode = false;
    return OK;
}

int fmi3EvaluateDiscreteStates(Model *m) {
    REQUIRE_MODE(EVENT);
    m->is_evaluated = true;
    return OK;
}

static void change_interval(Model *m, double interval) {
    m->interval = interval;
    m->qualifier = CHANGED;
}

/* A changing clock waits twice as long after each tick. A countdown starts when `go` turns true. */
static void update_interval(Model *m) {
    if (KIND == TUNABLE && m->interval != m->values[PERIOD]) change_interval(m, m->values[PERIOD]);
    if (KIND == CHANGING && m->is_ticking) {
        change_interval(m, 2 * m->interval);
        m->must_ask_interval = true;
    }
    if (KIND == COUNTDOWN) {
        if (m->is_ticking) m->qualifier = NOT_YET_KNOWN;
        if (m->values[GO] && !m->values[ECHO]) change_interval(m, m->values[PERIOD]);
        m->must_ask_interval = true;
    }
}

int fmi3UpdateDiscreteStates(Model *m, bool *again, bool *terminate, bool *nominals_changed,
                             bool *states_changed, bool *has_time, double *time) {
    REQUIRE_MODE(EVENT);
    double *v = m->values;
    m->is_evaluated = true;
    compute(m);
    update_interval(m);
    if (v[TIME] >= next_alarm(m)) v[ALARMS]++;
    if (v[ROOM] <= 0) v[CROSSINGS]++;
    v[ECHO] = v[GO];
    m->previous_count = v[COUNT];
    m->ticks += m->is_ticking;
    m->is_ticking = m->is_evaluated = false;
    m->is_updated = true;
    *again = *terminate = *nominals_changed = *states_changed = false;
    *time = next_alarm(m);
    *has_time = isfinite(*time);
    return OK;
}

static int leave_event_mode(Model *m, enum Mode next) {
    REQUIRE(m->mode == EVENT && m->is_co_simulation == (next == STEP), "2.3.5: not the way out of event mode");
    REQUIRE(m->is_updated && !m->is_ticking, "2.3.5: an event without an update");
    REQUIRE(!m->must_ask_interval, "2.3.5: the next interval was not asked for");
    m->mode = next;
    return OK;
}

int fmi3EnterContinuousTimeMode(Model *m) { return leave_event_mode(m, CONTINUOUS); }
int fmi3EnterStepMode(Model *m) { return leave_event_mode(m, STEP); }

int fmi3SetTime(Model *m, double time) {
    REQUIRE_MODE(CONTINUOUS);
    REQUIRE(time >= m->last_event, "3.2.1: time went back past an event");
    REQUIRE(time <= m->stop, "2.3.2: the time is past the stop time");
    m->values[TIME] = time;
    return OK;
}

int fmi3SetContinuousStates(Model *m, const double *x, size_t count) {
    REQUIRE_MODE(CONTINUOUS);
    m->values[X] = *x;
    return OK;
}

int fmi3GetContinuousStates(Model *m, double *x, size_t count) { return get(m, X, x); }
int fmi3GetContinuousStateDerivatives(Model *m, double *d, size_t count) { return get(m, DERIVATIVE, d); }
int fmi3GetEventIndicators(Model *m, double *z, size_t count) { return get(m, ROOM, z); }

/* Like some handwritten FMUs, it has no function for its nominals. */

/* It leaves it to the host to stop at the time events that it has announced. */
int fmi3DoStep(Model *m, double time, double step, bool is_final, bool *event, bool *terminate, bool *is_early,
               double *reached) {
    double *v = m->values;
    double rounding = 1e-12 + 1e-15 * fabs(time);
    REQUIRE_MODE(STEP);
    REQUIRE(!m->must_enter_event_mode, "4.2.1: the event of the last step was not handled");
    REQUIRE(step > 0 && fabs(time - v[TIME]) <= rounding, "4.2.1: the step does not follow the last");
    REQUIRE(time + step <= m->stop, "2.3.2: the step ends past the stop time");
    REQUIRE(!FIXED_STEP || m->last_step == 0 || step == m->last_step, "4.4: the step has varied");
    REQUIRE(FIXED_STEP || time + step <= next_alarm(m) + rounding, "4.2.1: the step passes nextEventTime");
    REQUIRE(INTERNAL_STEP == 0 || fabs(remainder(step, INTERNAL_STEP)) <= rounding,
            "4.4: the step is no multiple of the internal one");
    if (step > v[LONGEST_STEP]) return DISCARD;
    compute(m);
    double to_event = v[CROSSINGS] == 0 && v[U] > 0 ? v[ROOM] / v[U] : INFINITY;
    *event = m->must_enter_event_mode = to_event <= step;
    *is_early = m->may_return_early && to_event < step;
    *terminate = m->was_set_in_step_mode = false;
    m->last_step = *is_early ? to_event : step;
    v[X] = *is_early ? v[LEVEL] : v[X] + step * v[U];
    *reached = v[TIME] = time + m->last_step;
    return OK;
}

int fmi3GetFMUState(Model *m, Model **state) {
    *state = memcpy(malloc(sizeof(Model)), m, sizeof(Model));
    return OK;
}

int fmi3SetFMUState(Model *m, const Model *state) {
    *m = *state;
    return OK;
}

int fmi3FreeFMUState(Model *m, Model **state) {
    free(*state);
    *state = NULL;
    return OK;
}

int fmi3SerializedFMUStateSize(Model *m, const Model *state, size_t *size) {
    *size = sizeof(Model);
    return OK;
}

int fmi3SerializeFMUState(Model *m, const Model *state, char *bytes, size_t size) {
    memcpy(bytes, state, size);
    return OK;
}

int fmi3DeserializeFMUState(Model *m, const char *bytes, size_t size, Model **state) {
    REQUIRE(size == sizeof(Model), "these bytes are not its own");
    *state = memcpy(malloc(size), bytes, size);
    (*state)->log = m->log;
    (*state)->environment = m->environment;
    return OK;
}
