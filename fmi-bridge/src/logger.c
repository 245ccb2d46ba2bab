/* FMI 1 and 2 log through a printf-style callback, which stable Rust cannot define. */
#include <stdarg.h>
#include <stdio.h>

void fmi_bridge_receive_message(void *environment, int status, const char *category, const char *text);

void fmi_bridge_format_message(void *environment, const char *instance, int status, const char *category,
                               const char *format, ...) {
    char text[8192] = "";
    va_list arguments;
    (void)instance;
    if (format != NULL) {
        va_start(arguments, format);
        if (vsnprintf(text, sizeof text, format, arguments) < 0) {
            snprintf(text, sizeof text, "%s", format);
        }
        va_end(arguments);
    }
    fmi_bridge_receive_message(environment, status, category, text);
}
