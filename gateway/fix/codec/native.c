/* The codec in C: the module itself. */

#include "native.h"

bool grow_buffer(Buffer *buffer, size_t more) {
    size_t room = 2 * (buffer->size + more);
    byte *larger = PyMem_Malloc(room);
    if (!larger) {
        PyErr_NoMemory();
        buffer->failed = true;
        return false;
    }
    memcpy(larger, buffer->data, buffer->size);
    close_buffer(buffer);
    buffer->data = larger;
    buffer->room = room;
    return true;
}

#define FUNCTION(name) {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL, NULL}

static PyMethodDef functions[] = {
    FUNCTION(whole_message), FUNCTION(read_run), FUNCTION(read_fields), FUNCTION(pick),
    FUNCTION(write_reports), FUNCTION(write_report), FUNCTION(frame_run), FUNCTION(only_reports),
    {NULL, NULL, 0, NULL},
};

static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "native", .m_size = -1, .m_methods = functions};

PyMODINIT_FUNC PyInit_native(void) { return prepare_writing() ? PyModule_Create(&module) : NULL; }
