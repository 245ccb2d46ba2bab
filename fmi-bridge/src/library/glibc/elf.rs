//! Reads the facts about a shared library that decide how it can be reused.

use std::ops::Range;

use object::elf::{self, Sym64};
use object::read::elf::{ElfFile64, ProgramHeader, SectionHeader};
use object::{NativeEndian, Object, ObjectSection, ObjectSymbol, ObjectSymbolTable};
use object::{RelocationTarget, SymbolKind};

type File<'a> = ElfFile64<'a, NativeEndian>;

/// The writable sections that only the loader writes to.
const LOADER_SECTIONS: [&str; 12] = [
    ".init_array",
    ".fini_array",
    ".ctors",
    ".dtors",
    ".jcr",
    ".dynamic",
    ".got",
    ".got.plt",
    ".data.rel.ro",
    ".relro_padding",
    ".tm_clone_table",
    ".eh_frame",
];

/// A part of a library that the loader maps as writable. Addresses count from the library's base.
pub(super) struct Segment {
    pub(super) addresses: Range<usize>,
    /// From here to the end it is filled with zeros, and not from the file.
    pub(super) zeros_from: usize,
}

/// A place where the loader writes the address of an imported function.
pub(super) struct Slot {
    pub(super) function: String,
    pub(super) address: usize,
}

/// A variable of C++ of which the loader keeps one for the whole process, whichever library has it.
/// Such are the statics of inline functions and of templates.
pub(super) struct UniqueVariable {
    pub(super) name: String,
    /// Where in the file its symbol has the byte with the binding and the type.
    pub(super) info_offset: usize,
}

/// The facts about one library. Addresses count from its base.
pub(super) struct Elf {
    /// The libraries that it is linked to.
    pub(super) needed: Vec<String>,
    /// The symbols that it takes from those.
    pub(super) imports: Vec<String>,
    pub(super) slots: Vec<Slot>,
    pub(super) unique_variables: Vec<UniqueVariable>,
    /// The end of its last segment.
    pub(super) size: usize,
    pub(super) writable: Vec<Segment>,
    /// The writable addresses that the loader makes read-only once it has filled them in.
    pub(super) protected: Range<usize>,
    pub(super) has_thread_locals: bool,
    pub(super) has_constructors: bool,
    pub(super) may_have_globals: bool,
}

impl Elf {
    /// Returns `None` for a file that is damaged, or stripped of the tables that are read here.
    pub(super) fn read(content: &[u8]) -> Option<Self> {
        let file = File::parse(content).ok()?;
        let mut library = Self {
            needed: needed(&file)?,
            imports: imports(&file)?,
            slots: slots(&file)?,
            unique_variables: unique_variables(&file)?,
            size: 0,
            writable: Vec::new(),
            protected: 0..0,
            has_thread_locals: false,
            has_constructors: has_constructors(&file)?,
            may_have_globals: may_have_globals(&file),
        };
        for header in file.elf_program_headers() {
            let start = header.p_vaddr(NativeEndian) as usize;
            let end = start.checked_add(header.p_memsz(NativeEndian) as usize)?;
            let zeros_from = start.checked_add(header.p_filesz(NativeEndian) as usize)?;
            match header.p_type(NativeEndian) {
                elf::PT_TLS => library.has_thread_locals = true,
                elf::PT_GNU_RELRO => library.protected = start..end,
                elf::PT_LOAD => {
                    library.size = library.size.max(end);
                    if header.p_flags(NativeEndian) & elf::PF_W != 0 {
                        library.writable.push(Segment {
                            addresses: start..end,
                            zeros_from: zeros_from.min(end),
                        });
                    }
                }
                _ => {}
            }
        }
        Some(library)
    }

    pub(super) fn imports(&self, name: &str) -> bool {
        self.imports.iter().any(|import| import == name)
    }
}

fn needed(file: &File<'_>) -> Option<Vec<String>> {
    let table = file.elf_dynamic_table().ok()?;
    let mut names = Vec::new();
    for entry in table.iter().filter(|entry| entry.tag == elf::DT_NEEDED) {
        names.push(String::from_utf8_lossy(table.string(entry).ok()?).into_owned());
    }
    Some(names)
}

fn imports(file: &File<'_>) -> Option<Vec<String>> {
    let mut names = Vec::new();
    for symbol in file.dynamic_symbol_table()?.symbols() {
        if symbol.is_undefined() {
            names.push(symbol.name().ok()?.to_owned());
        }
    }
    Some(names)
}

fn slots(file: &File<'_>) -> Option<Vec<Slot>> {
    let symbols = file.dynamic_symbol_table()?;
    let mut slots = Vec::new();
    for (address, relocation) in file.dynamic_relocations()? {
        let RelocationTarget::Symbol(index) = relocation.target() else {
            continue;
        };
        let symbol = symbols.symbol_by_index(index).ok()?;
        if symbol.is_undefined() {
            slots.push(Slot {
                function: symbol.name().ok()?.to_owned(),
                address: address as usize,
            });
        }
    }
    Some(slots)
}

fn unique_variables(file: &File<'_>) -> Option<Vec<UniqueVariable>> {
    let (table_offset, _) = file.section_by_name(".dynsym")?.file_range()?;
    let mut variables = Vec::new();
    for symbol in file.dynamic_symbols() {
        if symbol.elf_symbol().st_bind() == elf::STB_GNU_UNIQUE {
            let entry = table_offset as usize + symbol.index().0 * size_of::<Sym64<NativeEndian>>();
            variables.push(UniqueVariable {
                name: symbol.name().ok()?.to_owned(),
                info_offset: entry + std::mem::offset_of!(Sym64<NativeEndian>, st_info),
            });
        }
    }
    Some(variables)
}

/// Whether loading it runs any code beyond what the compiler adds to every library.
fn has_constructors(file: &File<'_>) -> Option<bool> {
    const POINTER: u64 = size_of::<usize>() as u64;
    let size_of_section = |name| file.section_by_name(name).map_or(0, |it| it.size());
    // The compiler's start files put `frame_dummy` in `.init_array`, or two end marks in `.ctors`.
    if size_of_section(".init_array") > POINTER || size_of_section(".ctors") > 2 * POINTER {
        return Some(true);
    }
    // They also supply `.init`. Without them, even a single constructor is the library's own.
    let usual_start = file.section_by_name(".init").map(|it| it.address());
    let table = file.elf_dynamic_table().ok()?;
    let start = table.iter().find(|entry| entry.tag == elf::DT_INIT);
    Some(usual_start.is_none() || start.map(|entry| entry.val) != usual_start)
}

/// False only if all its writable data is proven to be that of the compiler's start files.
fn may_have_globals(file: &File<'_>) -> bool {
    let mut data_sections = Vec::new();
    for section in file.sections() {
        let flags = section.elf_section_header().sh_flags(NativeEndian);
        let name = section.name().unwrap_or_default();
        if flags & u64::from(elf::SHF_WRITE) == 0 || LOADER_SECTIONS.contains(&name) {
            continue;
        }
        // The start files have one pointer in `.data`, and one flag, padded to a pointer, in `.bss`.
        if !matches!(name, ".data" | ".bss") || section.size() > size_of::<usize>() as u64 {
            return true;
        }
        data_sections.push(section.index());
    }
    // A small variable can hide in that padding, so only the symbols can tell. The flag is a static
    // variable too: if it is listed, the symbols of static variables have not been stripped.
    let mut lists_static_variables = false;
    for symbol in file.symbols() {
        let is_data = symbol
            .section_index()
            .is_some_and(|index| data_sections.contains(&index));
        if !is_data || symbol.kind() != SymbolKind::Data {
            continue;
        }
        let name = symbol.name().unwrap_or_default();
        if name.starts_with("completed.") && !lists_static_variables {
            lists_static_variables = true;
        } else if !matches!(name, "__dso_handle" | "__TMC_END__") {
            return true;
        }
    }
    !lists_static_variables
}
