import networkx as nx
import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import spearmanr

from netdag.plot.layout import place_genes


def table(graph):
    return nx.to_pandas_edgelist(nx.relabel_nodes(graph, str))


def test_a_grid_is_unfolded():
    grid = nx.grid_2d_graph(8, 8)
    places = place_genes([table(grid)]).loc[list(map(str, grid))]
    assert spearmanr(pdist(places), pdist(np.array(grid))).statistic > 0.85


def test_genes_of_later_networks_get_places_of_their_own():
    first, second = table(nx.star_graph(10)), table(nx.path_graph(range(10, 20)))
    for networks in [first, second], [first.head(0), first, second]:
        places = place_genes(networks)
        assert set(places.index) == set(map(str, range(20)))
        assert pdist(places).min() > 0.02
        assert places.equals(place_genes(networks))
