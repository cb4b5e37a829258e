"""The whole-network learner with only ResNet's first layer, for tests that need dozens of fits."""

from unittest.mock import patch

from pmit_core.learners.whole_network import WholeNetwork


class ShallowNetwork(WholeNetwork):
    def fit_predict(self, problems):
        from torch import nn

        from pmit_core.learners import fine_tuning, resnet

        def first_layer(weights):
            model = resnet.pretrained(weights)
            return nn.Sequential(model.conv1, model.bn1, nn.ReLU(), nn.AdaptiveAvgPool2d((2, 4)), nn.Flatten())

        with patch.object(fine_tuning, "pretrained", first_layer):
            return super().fit_predict(problems)
