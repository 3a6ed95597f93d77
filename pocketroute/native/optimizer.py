"""From translated kernels to one object file. LLVM links, inlines and optimizes the whole, and only
the entry points stay visible."""

from typing import NamedTuple

import llvmlite.binding as llvm

LINKED_AT_ONCE = 8
WASM_FEATURES = "+bulk-memory,+nontrapping-fptoint,+sign-ext,+simd128"  # as of Safari 16.4


class Translation(NamedTuple):
    """The LLVM IR of one function, in which its callees are merely declared."""

    bitcode: bytes
    callees: list[str]  # their symbols
    entry_of: str = ""  # if Python calls it, the name of its module


def reached_from(entries: list[str], translations: dict[str, Translation]) -> list[str]:
    """List the entry points and all that they call, in an order that only the code decides."""
    reached: dict[str, None] = {}
    pending = sorted(entries)
    while pending:
        if (symbol := pending.pop()) not in reached:
            reached[symbol] = None
            pending += translations[symbol].callees
    return list(reached)


def linked(modules: list[llvm.ModuleRef]) -> llvm.ModuleRef:
    """Link modules into one, as a tree: each link takes time for all that its target has so far."""
    if len(modules) > LINKED_AT_ONCE:
        starts = range(0, len(modules), LINKED_AT_ONCE)
        return linked([linked(modules[at : at + LINKED_AT_ONCE]) for at in starts])
    whole, *others = modules or [llvm.parse_assembly("")]
    for module in others:
        whole.link_in(module)
    return whole


def machine_for(cpu: str, triple: str) -> llvm.TargetMachine:
    """Return LLVM's code generator for a processor. An empty `triple` means this machine's."""
    # LLVM would turn the kernels' branch-free steps back into branches, which then mispredict.
    if cpu.startswith("x86"):
        llvm.set_option("", "--x86-cmov-converter=false")
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    target = llvm.Target.from_triple(triple or llvm.get_process_triple())
    features, placing = (WASM_FEATURES, "static") if triple.startswith("wasm") else ("", "pic")
    return target.create_target_machine(cpu, features, opt=3, reloc=placing, codemodel="default")


def object_code(
    translations: dict[str, Translation], modules: list[str], cpu: str, triple: str, hidden: bool
) -> bytes:
    """Return an object file with the entry points of some modules, for one kind of processor."""
    entries = [symbol for symbol, one in translations.items() if one.entry_of in modules]
    symbols = reached_from(entries, translations)
    program = linked([llvm.parse_bitcode(translations[symbol].bitcode) for symbol in symbols])
    machine = machine_for(cpu, triple)
    program.triple, program.data_layout = machine.triple, str(machine.target_data)
    for value in (*program.functions, *program.global_variables):
        if not value.is_declaration and value.name not in entries:
            value.linkage = "internal"
        elif not value.is_declaration and hidden:
            value.visibility = "hidden"
    for function in program.functions:
        function.add_function_attribute("nounwind")  # or 32-bit ARM would link an unwinder
    program.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(program, passes)
    return bytes(machine.emit_object(program))
