/* Included ahead of the C that mypyc writes, which looks up each field of a msgspec Struct by name.

   Here each place that reads or writes one remembers where the field was, as CPython's interpreter does. A type
   gets a new version tag whenever it is changed, so what is remembered cannot be out of date. */

#include <Python.h>
#include <structmember.h>

typedef struct {
    unsigned int version;
    PyObject *name;
    Py_ssize_t offset; /* 0 if the field is not a plain slot */
} Remembered;

static void remember_slot(Remembered *known, PyTypeObject *type, PyObject *name, int is_generic) {
    PyObject *found = is_generic && PyUnicode_CheckExact(name) ? _PyType_Lookup(type, name) : NULL;
    int is_member = found && Py_IS_TYPE(found, &PyMemberDescr_Type) && PyType_IsSubtype(type, PyDescr_TYPE(found));
    PyMemberDef *member = is_member ? ((PyMemberDescrObject *)found)->d_member : NULL;
    int is_slot = member && member->type == T_OBJECT_EX && !member->flags;
    known->offset = is_slot && type->tp_version_tag ? member->offset : 0;
    known->version = type->tp_version_tag;
    Py_XSETREF(known->name, Py_NewRef(name));
}

static inline PyObject **find_slot(Remembered *known, PyObject *object, PyObject *name, int to_write) {
    PyTypeObject *type = Py_TYPE(object);
    if (type->tp_version_tag != known->version || name != known->name)
        remember_slot(known, type, name,
                      to_write ? type->tp_setattro == PyObject_GenericSetAttr : type->tp_getattro == PyObject_GenericGetAttr);
    return known->offset ? (PyObject **)((char *)object + known->offset) : NULL;
}

static __attribute__((noinline, unused)) PyObject *get_field(Remembered *known, PyObject *object, PyObject *name) {
    PyObject **slot = find_slot(known, object, name, 0);
    return slot && *slot ? Py_NewRef(*slot) : PyObject_GetAttr(object, name);
}

static __attribute__((noinline, unused)) int set_field(Remembered *known, PyObject *object, PyObject *name, PyObject *value) {
    PyObject **slot = value ? find_slot(known, object, name, 1) : NULL;
    if (!slot) return PyObject_SetAttr(object, name, value);
    Py_XSETREF(*slot, Py_NewRef(value));
    return 0;
}

#define PyObject_GetAttr(object, name) ({ static Remembered known; get_field(&known, object, name); })
#define PyObject_SetAttr(object, name, value) ({ static Remembered known; set_field(&known, object, name, value); })
