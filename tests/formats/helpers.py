import pathpack_dist as pp


def arcs_of(instance):
    """The arcs kept, as a map to their weights."""
    ends = zip(instance._labels.take(instance._tail), instance._labels.take(instance._head), strict=True)
    return dict(
        zip(ends, [None] * instance.num_arcs if instance._weight is None else instance._weight.tolist(), strict=True)
    )


def read_arcs(path, **options):
    return arcs_of(pp.read(path, roots_from_sources=True, **options))
