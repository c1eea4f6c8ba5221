"""Name what puts a file out of reach, since mending any lesser fault in it would be wasted work."""

import re
from collections.abc import Sequence

from macrofan.dsge.model import Place
from macrofan.dsge.reader.expressions import NONLINEAR, Scope, constant
from macrofan.dsge.reader.grammar import parse
from macrofan.dsge.reader.statements import DECLARATIONS, Statement
from macrofan.dsge.tape import Recorder, Register
from macrofan.errors import InputError

_OPTIMAL_POLICY = (
    *("ramsey_model", "ramsey_policy", "ramsey_constraints", "discretionary_policy", "planner_objective"),
    *("osr", "osr_params", "optim_weights"),
)
# Skipping these would change the model or its likelihood.
_UNSUPPORTED = {
    "Optimal policy is not supported. Write the policy rule or the planner's conditions as equations.": _OPTIMAL_POLICY,
    "Occasionally binding constraints make a model nonlinear. Keep the equations of one regime.": (
        "occbin_constraints",
    ),
    "Trends are not supported. Write the model and its observables in stationary form.": (
        "deterministic_trends",
        "trend_var",
        "log_trend_var",
    ),
    "It is not supported, and skipping it would change the results. Write the model without it.": (
        *("external_function", "change_type", "model_replace"),
        *("model_remove", "var_remove", "estimated_params_remove", "load_params_and_steady_state"),
    ),
}


def refuse_preprocessor_options(lines: Sequence[str]) -> None:
    """A file's first line may hold options of Dynare's command line, in a comment."""
    number, first = next(((number, line) for number, line in enumerate(lines, start=1) if line.strip()), (1, ""))
    if re.search(r"--\+\s*options:", first) and (found := re.search(r"(?<![\w-])-D\w+|(?:in|ex)clude_eqs", first)):
        raise Place(number, found.start() + 1).error(
            f"The option {found[0][:40]} changes the model and is not supported. Use @#define and @#if instead."
        )


def refuse_unsupported(statements: Sequence[Statement]) -> None:
    commands = [(each.span.first_word(), each.span) for each in statements if not each.kind]
    for reason, words in _UNSUPPORTED.items():
        for (word, rest), span in commands:
            if word in words and not rest.text.startswith("."):
                if words is not _OPTIMAL_POLICY:
                    refuse_nonlinear(statements)
                raise span.error(f"This file uses {word}. {reason}")


def refuse_nonlinear(statements: Sequence[Statement]) -> None:
    """Needs no values: whatever is not a variable stands for some number."""
    variables, parameters = _declared(statements, DECLARATIONS[:3]), _declared(statements, ["parameters"])
    if variables & {*DECLARATIONS, "model", *parameters}:
        return
    number = Register(0)
    scope = Scope(Recorder(1), {name: {(name, 0): 1.0} for name in variables})
    if any(statement.kind == "steady_state_model" for statement in statements):
        scope.steady = dict.fromkeys(variables, number)
    scope.names.update({name: constant(number) for name in parameters})
    for span in (span for statement in statements if statement.kind == "model" for span in statement.body):
        try:
            equation = parse(span, "equation").children[1]
            for node in equation.find_data("name"):
                scope.names.setdefault(str(node.children[0]), constant(number))
            left, right = equation.children
            if equation.data == "local":
                scope.define(left, right, span)
            else:
                scope.difference(left, right, span)
        except InputError as error:
            if NONLINEAR in str(error):
                raise


def _declared(statements: Sequence[Statement], kinds: Sequence[str]) -> set[str]:
    try:
        lists = [parse(each.span.first_word()[1], "declaration") for each in statements if each.kind in kinds]
    except InputError:
        return set()
    return {str(declared.children[0]) for each in lists for declared in each.children}
