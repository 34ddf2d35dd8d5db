/* Puts the code that a stubbed call runs in one place. `build.rs` hands this to the linker.
 *
 * The kernel maps an executable 64 KiB at a time, and a call's few hundred functions would otherwise
 * lie among megabytes of others. A name that no longer matches costs time and nothing else.
 * To list those that a call runs, use `valgrind --tool=callgrind --demangle=no` on an unstripped build.
 */
SECTIONS {
  .text.call : {
    *(.text.*cmdshim5entry* .text.*cmdshim4shim3run* .text.*cmdshim4shim5child6end_as* .text.*cmdshim4shim5crash*)
    *(.text.*cmdshim4shim6choose* .text.*cmdshim4shim5reply* .text.*cmdshim4shim7respond* .text.*cmdshim4shim7streams*)
    *(.text.*cmdshim4shim8redirect* .text.*cmdshim7sandbox5links* .text.*cmdshim7sandbox6ledger* .text.*cmdshim7sandbox4head*)
    *(.text.*cmdshim7sandbox5store5Store* .text.*cmdshim7sandbox5marks7OwnMark* .text.*cmdshim7sandbox7catalog5Rules*)
    *(.text.*cmdshim4rule10conditions* .text.*cmdshim4rule7matcher* .text.*cmdshim4rule7pattern* .text.*cmdshim4rule4call*)
    *(.text.*cmdshim4rule8response* .text.*cmdshim4rule8template5Scope* .text.*cmdshim..rule..bytes* .text.*cmdshim..sandbox..ledger*)
    *(.text.*drop_in_place*cmdshim..shim..reply* .text.*drop_in_place*cmdshim..rule* .text.*drop_in_place*BTreeMap*)
    *(.text.*postcard2de* .text.*serde_core2de* .text.*PhantomData*DeserializeSeed* .text.*cmdshim..rule*Deserialize*)
    *(.text.*serde_json3ser* .text.*serde_json..ser..Compound* .text.*serde_core3ser* .text.*Rfc3339Timestamp*)
    *(.text.*raw_vec* .text.*5btree3map* .text.*3str8converts* .text.*___rust_alloc)
    *(.text.*GenericShunt* .text.*Iterator3nth* .text.*SpecFromIterNested* .text.*alloc..vec..Vec*Clone*)
    *(.text.*8adapters11try_process* .text.*extend_desugared* .text.*Option*6map_or*)
    *(.text.*3std4path* .text.*3std2fs* .text.*3std3env* .text.*3std3sys* .text.*3std2os* .text.*3std4sync*)
    *(.text.*cmdshim4rule7profile* .text.*cmdshim7sandbox*)
  }
} INSERT BEFORE .text;
