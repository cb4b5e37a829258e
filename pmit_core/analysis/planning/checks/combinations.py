"""Choices that do not go together, which are refused before the run."""

from pmit_core.analysis.planning.encoding.encoded import Encoded
from pmit_core.analysis.question import Question
from pmit_core.analysis.settings import Settings
from pmit_core.errors import InputError, Remedy


def allows_fixed_effects(question: Question, settings: Settings) -> bool:
    """Where it does not, a control with many levels gets a column for each."""
    return is_of_means(question) and not question.regions and not _is_as_published(settings)


def refuse_what_the_design_rules_out(question: Question, settings: Settings, encoded: Encoded) -> None:
    which = "The paper's protocol is" if settings.protocol == "paper" else "PCM, vim and DSP are"
    cure = "Use the calibrated protocol, without second opinions."
    if _is_as_published(settings) and (encoded.about.extends_paper or question.exposure):
        raise InputError(
            f"{which} for a plain, unweighted mean, and this question is about {encoded.about.subject}. {cure}"
        )
    if question.exposure and question.regions:
        raise InputError("An exposure is for a table's columns, and not for regions or bands. Remove the exposure.")
    if encoded.about.is_matched and question.by:
        raise InputError(
            f'Groups are compared by their differences in risk, which matched sets cannot give. Remove "{question.by}" '
            "as the groups. To ask whether an odds ratio differs, prepare the product of the two columns and test that."
        )
    if not question.within and len(encoded.clusters) < 2:
        return

    design = "Comparing within clusters" if question.within else "A second cluster column"
    if _is_as_published(settings):
        raise InputError(f"{which} for independent rows or clusters, and not for {design.lower()}. {cure}")
    if question.regions:
        raise InputError(f"{design} is for a table's columns. With regions or bands, name only one cluster column.")
    if question.within and not is_of_means(question):
        raise InputError(
            f"Comparing within clusters takes out each one's mean, which does not suit {encoded.about.subject}. Test "
            "a mean, a rate or classes. With many rows in each cluster, the column can also be a control alone."
        )
    if encoded.missing.imputes and len(encoded.clusters) == 2:
        raise InputError(
            "A second cluster column cannot go with imputation, whose models allow for only one set of clusters. "
            "Use the complete rows, or leave out the columns with many gaps."
        ).mended_by(Remedy("Use the complete rows", missing="drop"))


def is_of_means(question: Question) -> bool:
    """Whether it is about a mean, a rate or the chances of classes."""
    return question.target == "mean" and question.event is None


def _is_as_published(settings: Settings) -> bool:
    return settings.protocol == "paper" or bool(settings.comparators)
