# %% [markdown]
# # 2. The Kronecker sum, and aggregation
#
# Independent units with the rate matrices A and B have the joint matrix A ⊗ I + I ⊗ B. The first unit is the slowest
# index, and only one unit changes at a time.

# %%
import matplotlib.pyplot as plt
import numpy as np

from promaps import plot
from promaps.markov import MarkovModel
from unit_models import two_state

np.set_printoptions(precision=4, suppress=True)
cable, breaker = (MarkovModel.from_unit_model(two_state(*data)) for data in ((2, 20), (0.5, 10)))
A, B = cable.rate_matrix.toarray(), breaker.rate_matrix.toarray()
by_hand = np.kron(A, np.eye(2)) + np.kron(np.eye(2), B)
print("A", A, "B", B, "A ⊗ I + I ⊗ B", by_hand, sep="\n")

both = MarkovModel.compose({"cable": cable, "breaker": breaker})
assert np.allclose(both.rate_matrix.toarray(), by_hand)
print(both.table().to_string())
plot.transition_diagram(both)

# %% [markdown]
# In series, the pair works only when both do. A matrix D of zeros and ones groups the states, and the groups have the
# probabilities D p and the rates D A diag(p) Dᵀ diag(D p)⁻¹.

# %%
groups = {"functioning": both.states[:1], "failed": both.states[1:]}
D, p = both.aggregation_matrix(groups).toarray(), both.probabilities
aggregated = D @ by_hand @ np.diag(p) @ D.T / (D @ p)
print("D", D, "aggregated", aggregated, sep="\n")

branch = both.aggregate(groups)
assert np.allclose(branch.rate_matrix.toarray(), aggregated)
print(branch.table().to_string())

# %% [markdown]
# The failure rates add up to 2.5 a year, as they should. With n units there are 2ⁿ states, but each has only n
# neighbours, so the matrix is nearly empty.

# %%
plot.sparsity(MarkovModel.compose({f"line {k}": cable for k in range(6)}))
plt.show()
