/* Stands in for fopen. It must know which library has called it, and only C can ask for that. */
#include <stdio.h>

void fmi_bridge_note_open_file(FILE *stream, void *caller);

FILE *fmi_bridge_open_file(const char *path, const char *mode) {
    FILE *stream = fopen(path, mode);
    if (stream != NULL) {
        fmi_bridge_note_open_file(stream, __builtin_return_address(0));
    }
    return stream;
}
