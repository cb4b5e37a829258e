"""The notices that are known before a run: about the file, the rows, the columns, the response and images."""

from pmit_core.notices.topic import Topic, Weight

_MAY_LOOK_RELATED = (
    "both the response and what is tested drift or repeat, but the rows are treated as independent. Unrelated series "
    "often look related then."
)
_GOES_WITH_RESPONSE = 'Whether {columns:listed in quotes} is missing goes with "{response}".'
_IMPUTED = (
    "{count:count missing value} in {columns:listed} were imputed {copies} times, and the p-values and intervals allow "
    "for that."
)
_MISSING_AT_RANDOM = "It assumes that a value's being missing says nothing more about it, given the rest of its row."
_DROPPED = "{dropped:,} of {total:,} {unit}s were dropped: {reasons}. The result describes those that remain."
_LOOKS_CENSORED = '"{time}" looks like a time until an event, with "{status}" saying whether it came.'
_LOOKS_WEIGHTED = (
    '"{column}" looks like a survey weight. Without it, the result describes these rows, and not the population that '
    "they were drawn from."
)
_NO_OUTLINE = (
    "The images share hardly any outline, so a region shows a different thing in each. A finding is then about that "
    "part of the frame, and not about the eyes, the nose or any other part of the subject."
)
_NOT_NUMBERS = "{column:quoted} holds numbers, but {count:count cell} cannot be read as one: {cells}."
_TICKS = "In {columns:listed in quotes}, each cell is empty or has one same value, so nothing varies."
_TOO_FEW = "too few to trust the result. |More of those are needed."

_FILE = {
    "unreadable": Topic(
        "A column cannot be read",
        Weight.ERROR,
        formulas="{column:quoted} holds {count:count formula} with no calculated value: {cells}. Open the file in "
        "Excel or LibreOffice, let it calculate, and save it again.",
        unit="{column:quoted} holds numbers with a unit, as in {cell}.",
        signs="{column:quoted} holds numbers in different units: {signs:listed in quotes}. Convert them to one unit in "
        "the file.",
        stray_cells=_NOT_NUMBERS + " Correct the file if that is a mistake.",
        decimal_marks=_NOT_NUMBERS + " The file mixes decimal marks.",
        two_choices='In {column:quoted}, a cell such as "{example}" may be two choices, and not a decimal number.',
        stray_dates="{column:quoted} holds dates, but {count:count cell} cannot be read as one: {cells}. Write such "
        "dates as 2024-01-31.",
        date_order="The dates in {column:quoted}, such as {example:quoted}, can be read in more than one order.",
        ticks=_TICKS,
        all_hidden="Every row of the table is hidden.",
    ),
    "read_as": Topic(
        "How the data were read",
        Weight.NOTE,
        subtotals="Skipped {count:count {axis}} that sum up or average a block: {where}.",
        off_scale="In {column:quoted}, {levels:listed in quotes} counted as missing, since it is off the scale.",
        no_order="The numbered answers in {column:quoted} were taken to have no order.",
    ),
    "misread": Topic(
        "A column may be misread",
        Weight.WARNING,
        ticks=_TICKS,
        future_years="The years of two digits in {column:quoted} were taken to reach {year}, which is still to come.",
        nearly_a_scale="{column:quoted} would be a rating scale but for {levels:listed in quotes}, so it has no order.",
        totals="{label_column:quoted} is {label:quoted} or the like in {count:count row}. Such rows were used as data. "
        "|If they are sums of others, delete them.",
    ),
    "may_be_codes": Topic(
        "Numbers that may be codes",
        Weight.NOTE,
        "The numbers in {columns:listed in quotes} were used as amounts, but may be codes with no order.",
    ),
    "missing_code": Topic(
        "A value may mean missing",
        Weight.UNDERMINING,
        "{suspects:listed}, far from all other values. It was read as a number, but may be a missing-value code.",
        dates="{column:quoted} is {dates:listed} in {count:count row}, unlike its other dates. That was read as a real "
        "date, but may be a placeholder for a missing one.",
    ),
    "hidden_rows": Topic(
        "Hidden rows were used",
        Weight.UNDERMINING,
        "The table includes {count:count row} that the sheet hides or filters out ({where}).",
    ),
    "given_once": Topic(
        "Given once for a block of rows",
        Weight.UNDERMINING,
        "{columns:listed in quotes}: a value is given once for each {record}, and the other rows lack it.",
    ),
    "index_mismatch": Topic(
        "The row labels differ",
        Weight.WARNING,
        "{first} and {others:listed} have different row labels, and their rows were paired by position. |If the labels "
        "say which rows belong together, align them first, as with y.align(w, axis=0).",
    ),
}

_ROWS = {
    "rows_dropped": Topic(
        "Observations dropped",
        Weight.NOTE,
        _DROPPED,
        not_imputed=_DROPPED + " The labels of images are never imputed.",
    ),
    "values_filled": Topic(
        "Missing values filled in",
        Weight.WARNING,
        f"{_IMPUTED} {_MISSING_AT_RANDOM}",
        too_few_complete=_IMPUTED + " Only {complete:count row} would be complete. " + _MISSING_AT_RANDOM,
    ),
    "level_lost": Topic(
        "Most of a level is missing",
        Weight.UNDERMINING,
        dropped='{dropped:,} of the {total:,} {unit}s where "{column}" is {level} were dropped for missing values, '
        "against {share_of_rest:.0%} of the rest. Those that remain may not be typical of them.",
        never_seen='{columns:listed in quotes} is missing wherever "{grouping}" is {level}. Nothing in the data says '
        "what it would be there, so its imputed values are guesses. |Leave it out.",
        one_left="{columns:listed in quotes} has one value on the rows used, since the rows with its others were "
        "dropped ({reasons}). The result holds for that value alone.",
    ),
    "missing_by_response": Topic(
        "Gaps go with the response",
        Weight.WARNING,
        imputed=_GOES_WITH_RESPONSE
        + " Imputation allows for that, unless the missing values themselves are the reason.",
        dropped=_GOES_WITH_RESPONSE
        + " The rows that remain are then not typical, and an effect can look smaller or larger there.",
    ),
    "small_sample": Topic(
        "Small sample",
        Weight.NOTE,
        "With only {count} {unit}s, the p-value and the interval are rough and only large effects show. The result "
        "is exploratory.",
        weighted="With so small an effective N, the p-value and the interval are rough and only large effects show.",
    ),
    "repeated_measures": Topic(
        "Repeated measures",
        Weight.UNDERMINING,
        '"{column}" looks like a subject measured more than once, but the rows are treated as independent, which can '
        "make the p-value far too small. |If so, choose it as the cluster column.",
    ),
    "unnamed_clusters": Topic(
        "Rows are alike in another way",
        Weight.UNDERMINING,
        'Rows with the same "{column}" are alike in both the response and what is tested, but are treated as '
        "independent, which can make the p-value far too small. |If it names a subject, an item or a place, choose "
        "it as a cluster column.",
    ),
    "within_differs": Topic(
        "The answer differs within clusters",
        Weight.UNDERMINING,
        'Rows with the same "{column}" give another answer than rows with different ones, and this question mixes the '
        "two. Something else that differs between the clusters may be at work. |Comparing within them rules that out.",
    ),
    "looks_matched": Topic(
        "Looks like matched sets",
        Weight.UNDERMINING,
        'Nearly every "{column}" has the same number or share of cases, as in a matched case-control study. Such '
        "data cannot give a risk or a risk ratio, and each case has to be compared with its own controls.",
    ),
    "little_within": Topic(
        "Little varies within clusters",
        Weight.NOTE,
        "Only {share:.1%} of the variance in {columns:listed in quotes} lies within the same {levels}, and the result "
        "rests on that part alone. A real effect is then harder to find, and the intervals are wide.",
        few="Within the same {levels}, {columns:listed in quotes} changes in only {count:count cluster}. The result "
        "rests on those alone, so a real effect is hard to find.",
    ),
    "serial_dependence": Topic(
        "The rows depend on one another",
        Weight.UNDERMINING,
        along_column='In the order of "{column}", ' + _MAY_LOOK_RELATED + " |Choose it as the time column.",
        along_rows=f"From row to row, {_MAY_LOOK_RELATED} |If the rows come in groups, such as subjects or batches, "
        'choose a cluster column. If neighbours are close in time or in space, choose "row order" as the time column.',
        between_blocks="However flexible the trend, the response and what is tested both stay dependent from one "
        "block of time to the next, so the p-value may be too small. |Test their changes from one moment to the next "
        "instead, or use a longer series.",
    ),
}

_COLUMNS = {
    "constant_column": Topic(
        "A constant column",
        Weight.NOTE,
        "{columns:listed in quotes} has one value on the rows used, so nothing can depend on it there.",
    ),
    "function_of_control": Topic(
        "What is tested overlaps a control",
        Weight.WARNING,
        "{relations:listed}. With one as a control, little or nothing of the other is left to test, so even a strong "
        "effect can show no evidence. |Test them together, or leave one out.",
    ),
    "copy_of_response": Topic(
        "A copy of the response",
        Weight.UNDERMINING,
        '{columns:listed in quotes} orders the rows exactly as "{response}" does, so it looks like a copy of the '
        "response and is bound to be significant. |Leave it out unless that is your question.",
    ),
    "cut_of_response": Topic(
        "A control may come from the response",
        Weight.WARNING,
        '{columns:listed in quotes} can be worked out from the response "{response}", as a cut of it can. A control '
        "that was made from the response hides part of every effect. |If this one was, leave it out.",
    ),
    "later_measurement": Topic(
        "A control may be a later measurement",
        Weight.WARNING,
        'By their names, {columns:listed in quotes} measure "{response}" at a later time. What the tested variable '
        "has changed shows in them too, so controlling for them hides part of its effect. |If so, leave them out.",
    ),
    "raw_channels": Topic(
        "Channels tested as plain columns",
        Weight.UNDERMINING,
        '"{one}" and "{other}" are nearly copies, like channels of a curve, and one is a control for the other. Tested '
        "as plain columns, a part of such a curve can seem to matter when only a distant one does. |Test {channels} in "
        "bands along the curve.",
    ),
}

_RESPONSE = {
    "rare_response": Topic(
        "Too few events",
        Weight.WARNING,
        values='"{response}" differs from its most common value in only {count:count {unit}}, ' + _TOO_FEW,
        events="The event happened{within} in only {count:count row}, " + _TOO_FEW,
        quantile='"{response}" lies beyond its {quantile} in only {count:count row}, ' + _TOO_FEW,
    ),
    "rare_class": Topic(
        "A rare class",
        Weight.NOTE,
        "Few {unit}s are {classes:listed}. Little can be found about so rare a class, and its interval is rough.",
    ),
    "tied_quantile": Topic(
        "The quantile falls on a tie",
        Weight.WARNING,
        'The {quantile} of "{response}" is {value:g}, a value that {share:.0%} of the rows share. The test may then '
        "find a change in how many rows lie above that value, where the quantile itself does not move. |Choose another "
        "quantile, or test the whole distribution.",
    ),
    "looks_censored": Topic(
        "Looks like survival data",
        Weight.WARNING,
        time=_LOOKS_CENSORED + " This question treats those still waiting for the event as if they had had it. |If so, "
        'make "{status}" the event column.',
        status=_LOOKS_CENSORED + ' The chance of "{status}" alone ignores how long each row was followed. |If so, make '
        '"{status}" the event column.',
    ),
    "event_assumed": Topic(
        "The event's value was assumed",
        Weight.NOTE,
        'Of the values {values[0]} and {values[1]} in "{column}", {event} was taken for the event, as R\'s survival '
        "package does. |If it is the other, say so.",
    ),
    "competing_events": Topic(
        "Other outcomes count as censored",
        Weight.NOTE,
        'Every value of "{column}" but {event} counts as censored. If one is a competing event, the test is of this '
        "event's own hazard, and mean survival is what it would be if the other never happened.",
    ),
    "looks_weighted": Topic(
        "Looks like a weighted survey",
        Weight.WARNING,
        _LOOKS_WEIGHTED + " |If it is one, make it the weight column.",
        cannot_weight=_LOOKS_WEIGHTED + " |Only a mean or classes can be weighted.",
    ),
    "looks_like_rate": Topic(
        "Looks like a rate",
        Weight.UNDERMINING,
        '"{response}" looks like a count, and "{column}" like the time or the number at risk. Larger rows have more '
        "events for that reason alone, so a count can move one way while the rate moves the other.",
    ),
    "weighted": Topic(
        "Weighted",
        Weight.NOTE,
        'Weighted by "{column}", the {rows:,} rows have an effective N of {effective_n:,.0f}. The estimates are for '
        "the weighted population.",
    ),
    "weights_are_counts": Topic(
        "The weights look like counts",
        Weight.WARNING,
        '"{column}" looks like a count of identical rows, but each row is taken as one sampled unit, so the p-value is '
        "too large and the intervals too wide. |If so, repeat each row that many times instead.",
    ),
}

_IMAGES = {
    "unaligned": Topic(
        "The images look unaligned",
        Weight.UNDERMINING,
        _NO_OUTLINE,
        after_aligning=_NO_OUTLINE + " Aligning did not mend this. |Crop them by hand.",
    ),
    "stretched": Topic(
        "Some images were stretched",
        Weight.WARNING,
        "Stretched {count:,} of the {total:,} images to the shape of the others. A region may show another thing in "
        "those, and the stretching itself may go with the labels.",
    ),
    "left_out_differ": Topic(
        "The images left out differ",
        Weight.WARNING,
        "The images that could not be aligned, {count:,} in all, differ from the rest in {differences}. The result "
        "holds for the images that were kept, and may not for the whole set.",
    ),
    "edge_by_response": Topic(
        "The framing goes with the response",
        Weight.WARNING,
        "The frames that reach furthest beyond their photograph's edge, {count:,} in all, differ from the rest in "
        "{response:quoted} ({some}, against {rest}). A finding near the rim may come from how the photographs were "
        "taken. |Use photographs with more room around the subject.",
    ),
}

TOPICS = _FILE | _ROWS | _COLUMNS | _RESPONSE | _IMAGES
