/* Puts the code that a stubbed call runs in one place. `build.rs` hands this to the linker.
 *
 * The kernel maps an executable 64 KiB at a time, and a call's few hundred functions would otherwise
 * lie among four megabytes of others. A name that no longer matches costs time and nothing else.
 * To list those that a call runs, use `valgrind --tool=callgrind --demangle=no` on an unstripped build.
 */
SECTIONS {
  .text.call : {
    *(.text.*cmdshim4shim* .text.*cmdshim7sandbox* .text.*cmdshim4rule* .text.*cmdshim..rule..bytes*)
    *(.text.*drop_in_place*cmdshim..rule* .text.*drop_in_place*BTreeMap*)
    *(.text.*postcard2de* .text.*serde_core2de* .text.*PhantomData*DeserializeSeed*)
    *(.text.*serde_json3ser* .text.*serde_json..ser..Compound* .text.*serde_core3ser*)
    *(.text.*raw_vec* .text.*5btree3map* .text.*3str8converts* .text.*___rust_alloc)
    *(.text.*GenericShunt* .text.*Iterator3nth* .text.*SpecFromIterNested* .text.*alloc..vec..Vec*Clone*)
    *(.text.*3std4path* .text.*3std2fs* .text.*3std3env* .text.*3std3sys* .text.*3std2os* .text.*3std4sync*)
  }
} INSERT BEFORE .text;
