"""The papers that docstrings and reports cite, each below the names of the functions that do."""

import re
from collections import defaultdict

_PAPERS = """
kruskal
    Kruskal and Wallis (1952), Use of ranks in one-criterion variance analysis. Journal of the
    American Statistical Association 47.
mannwhitneyu
    Mann and Whitney (1947), On a test of whether one of two random variables is stochastically
    larger than the other. Annals of Mathematical Statistics.
wilcoxon
    Wilcoxon (1945), Individual comparisons by ranking methods. Biometrics Bulletin 1.
sign_test
    Dixon and Mood (1946), The statistical sign test. Journal of the American Statistical
    Association 41.
van_der_waerden
    Van der Waerden (1952), Order tests for the two-sample problem and their power. Indagationes
    Mathematicae 14.
ansari
    Ansari and Bradley (1960), Rank-sum tests for dispersions. Annals of Mathematical Statistics 31.
mood
    Mood (1954), On the asymptotic efficiency of certain nonparametric two-sample tests. Annals of
    Mathematical Statistics.
klotz
    Klotz (1962), Nonparametric tests for scale. Annals of Mathematical Statistics 33.
brown_mood
    Brown and Mood (1951), On median tests for linear hypotheses. Proceedings of the Second Berkeley
    Symposium.
savage
    Savage (1956), Contributions to the theory of rank order statistics: the two-sample case. Annals
    of Mathematical Statistics.
siegel_tukey
    Siegel and Tukey (1960), A nonparametric sum of ranks procedure for relative spread in unpaired
    samples. Journal of the American Statistical Association 55.
conover fligner
    Conover, Johnson and Johnson (1981), A comparative study of tests for homogeneity of variances,
    with applications to the outer continental shelf bidding data.
fisher_pitman fisher_pitman_paired permutation_test rank_statistic
    Pitman (1937), Significance tests which may be applied to samples from any populations.
    Supplement to the Journal of the Royal Statistical Society.
permutation_test
    Phipson and Smyth (2010), Permutation p-values should never be zero. Statistical Applications in
    Genetics and Molecular Biology 9.
score_test null_distribution
    Strasser and Weber (1999), On the asymptotic theory of permutation statistics. Mathematical
    Methods of Statistics 8.
lepage pairwise
    Rublík (2005), The multisample version of the Lepage test. Kybernetika 41.
lepage noncentrality asymptotic_power efficiency
    Rublík (2007), On the asymptotic efficiency of the multisample location-scale rank tests and
    their adjustment for ties.
logrank logrank_trend
    Peto and Peto (1972), Asymptotically efficient rank invariant test procedures. Journal of the
    Royal Statistical Society A 135.
jonckheere
    Jonckheere (1954), A distribution-free k-sample test against ordered alternatives. Biometrika
    41.
median_trend score_trend jonckheere optimal_weights adjacent_weights
    Preston and Ryan (1995), Sign-scored testing for ordered alternatives in the one-way layout.
linear_trend
    Cuzick (1985), A Wilcoxon-type test for trend. Statistics in Medicine 4.
umbrella
    Mack and Wolfe (1981), K-sample rank tests for umbrella alternatives. Journal of the American
    Statistical Association 76.
spearman
    Spearman (1904), The proof and measurement of association between two things. American Journal
    of Psychology 15.
kendall
    Kendall (1938), A new measure of rank correlation. Biometrika 30.
friedman friedmanchisquare
    Friedman (1937), The use of ranks to avoid the assumption of normality implicit in the analysis
    of variance. Journal of the American Statistical Association 32.
page
    Page (1963), Ordered hypotheses for multiple treatments: a significance test for linear ranks.
    Journal of the American Statistical Association 58.
quade
    Quade (1979), Using weighted rankings in the analysis of complete blocks with additive block
    effects.
cochran_q
    Cochran (1950), The comparison of percentages in matched samples. Biometrika 37.
van_elteren
    Van Elteren (1960), On the combination of independent two-sample tests of Wilcoxon. Bulletin of
    the International Statistical Institute 37.
skillings_mack skillings_mack_trend
    Rublík (2011), On testing hypotheses in the generalized Skillings-Mack random blocks setting.
fisher_exact
    Fisher (1935), The logic of inductive inference. Journal of the Royal Statistical Society 98.
fisher_exact
    Freeman and Halton (1951), Note on an exact treatment of contingency, goodness of fit and other
    problems of significance. Biometrika 38.
chi2_contingency
    Cressie and Read (1984), Multinomial goodness-of-fit tests. Journal of the Royal Statistical
    Society B 46.
mantel_haenszel
    Mantel and Haenszel (1959), Statistical aspects of the analysis of data from retrospective
    studies of disease. Journal of the National Cancer Institute 22.
risk_difference risk_ratio barnard boschloo
    Farrington and Manning (1990), Test statistics and sample size formulae for comparative binomial
    trials with null hypothesis of non-zero risk difference or non-unity relative risk. Statistics
    in Medicine 9.
zelen
    Zelen (1971), The analysis of several 2 × 2 contingency tables. Biometrika 58.
mcnemar
    McNemar (1947), Note on the sampling error of the difference between correlated proportions or
    percentages. Psychometrika 12.
cochran_armitage
    Armitage (1955), Tests for linear trends in proportions and frequencies. Biometrics 11.
ks_2samp
    Hodges (1958), The significance probability of the Smirnov two-sample test. Arkiv för Matematik
    3.
cramervonmises_2samp
    Anderson (1962), On the distribution of the two-sample Cramér-von Mises criterion. Annals of
    Mathematical Statistics.
anderson_ksamp
    Scholz and Stephens (1987), K-sample Anderson-Darling tests. Journal of the American Statistical
    Association 82.
brunnermunzel
    Neubert and Brunner (2007), A studentized permutation test for the non-parametric
    Behrens-Fisher problem. Computational Statistics and Data Analysis 51.
mann_kendall
    Hirsch, Slack and Smith (1982), Techniques of trend analysis for monthly water quality data.
    Water Resources Research 18.
mann_kendall
    Sen (1968), Estimates of the regression coefficient based on Kendall's tau. Journal of the
    American Statistical Association 63.
pettitt
    Pettitt (1979), A non-parametric approach to the change-point problem. Applied Statistics 28.
shirley
    Shirley (1977), A non-parametric equivalent of Williams' test for contrasting increasing dose
    levels of a treatment. Biometrics 33.
step_down_trend
    Tukey, Ciminera and Heyse (1985), Testing the statistical certainty of a response to increasing
    doses of a drug. Biometrics 41.
logrank_trend
    Tarone (1975), Tests for trend in life table analysis. Biometrika 62.
sen rank_manova
    Sen (1966), On a class of nonparametric tests for MANOVA in two way layouts. Institute of
    Statistics Mimeo Series 482, University of North Carolina.
"""


def _by_function() -> dict[str, list[str]]:
    cited = defaultdict(list)
    for names, paper in re.findall(r"^(\S.*)\n((?:    .*\n)+)", _PAPERS, re.MULTILINE):
        for name in names.split():
            cited[name].append(" ".join(paper.split()))
    return dict(cited)


REFERENCES = _by_function()
