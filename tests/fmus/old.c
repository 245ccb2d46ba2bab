/* An FMI 1 FMU, for model exchange and for co-simulation: x' = rate + u, x falls back by 1 when it
 * reaches 1, and at t = 1.5 the rate doubles. The second instance of it in a process is refused. */

#include <math.h>
#include <stddef.h>

typedef struct {
    void (*log)(void *, const char *, int, const char *, const char *, ...);
    void *allocate, *release;
} ExchangeCallbacks;

typedef struct {
    void (*log)(void *, const char *, int, const char *, const char *, ...);
    void *allocate, *release, *step_finished;
} SlaveCallbacks;

typedef struct {
    char has_converged, references_changed, states_changed, terminate, has_time_event;
    double next_time;
} EventInfo;

enum { X, DERIVATIVE, RATE, U, OK = 0, ERROR = 3 };

static double reals[4] = {0, 0, 1, 0}, now;
static int resets, is_late, is_initialized, instances;

static double derivative(void) { return reals[RATE] * (1 + is_late) + reals[U]; }

static void update(void) {
    if (reals[X] >= 1) reals[X] -= 1, resets++;
    is_late = now >= 1.5;
}

void *old_fmiInstantiateModel(const char *name, const char *guid, ExchangeCallbacks host, char logging) {
    host.log(reals, name, 1, "warning", "#r0# starts at %d", 0);
    return host.allocate && instances++ == 0 ? reals : NULL;
}

void *old_fmiInstantiateSlave(const char *name, const char *guid, const char *location, const char *type,
                              double timeout, char visible, char interactive, SlaveCallbacks host, char logging) {
    return location && host.allocate && instances++ == 0 ? reals : NULL;
}

void old_fmiFreeModelInstance(void *c) {}
void old_fmiFreeSlaveInstance(void *c) {}
int old_fmiTerminate(void *c) { return OK; }
int old_fmiTerminateSlave(void *c) { return OK; }
int old_fmiSetTime(void *c, double time) { return now = time, OK; }
int old_fmiSetContinuousStates(void *c, const double *x, size_t n) { return reals[X] = *x, OK; }
int old_fmiGetContinuousStates(void *c, double *x, size_t n) { return *x = reals[X], OK; }
int old_fmiGetNominalContinuousStates(void *c, double *nominal, size_t n) { return *nominal = 0, OK; }
int old_fmiGetDerivatives(void *c, double *d, size_t n) { return *d = derivative(), is_initialized ? OK : ERROR; }
int old_fmiGetEventIndicators(void *c, double *z, size_t n) { return *z = 1 - reals[X], OK; }
int old_fmiCompletedIntegratorStep(void *c, char *event) { return *event = 0, OK; }
int old_fmiGetInteger(void *c, const unsigned *r, size_t n, int *values) { return *values = resets, OK; }
int old_fmiGetBoolean(void *c, const unsigned *r, size_t n, char *values) { return *values = is_late, OK; }

int old_fmiGetReal(void *c, const unsigned *references, size_t count, double *values) {
    reals[DERIVATIVE] = derivative();
    for (size_t i = 0; i < count; i++) values[i] = reals[references[i]];
    return is_initialized ? OK : ERROR;
}

int old_fmiSetReal(void *c, const unsigned *references, size_t count, const double *values) {
    for (size_t i = 0; i < count; i++) {
        if (is_initialized && references[i] != U) return ERROR;
        reals[references[i]] = values[i];
    }
    return OK;
}

int old_fmiEventUpdate(void *c, char wants_steps, EventInfo *info) {
    update();
    *info = (EventInfo){1, 0, 1, 0, !is_late, 1.5};
    return OK;
}

int old_fmiInitialize(void *c, char has_tolerance, double tolerance, EventInfo *info) {
    return is_initialized++ ? ERROR : old_fmiEventUpdate(c, 0, info);
}

int old_fmiInitializeSlave(void *c, double start, char has_stop, double stop) {
    return is_initialized++ ? ERROR : OK;
}

int old_fmiDoStep(void *c, double time, double step, char is_new) {
    if (!is_new || fabs(time - now) > 1e-9) return ERROR;
    reals[X] += derivative() * step;
    now = time + step;
    update();
    return OK;
}
